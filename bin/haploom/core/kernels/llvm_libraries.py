"""What becomes of a kernel's code in LLVM, by way of numba's private classes. Internal.

Numba optimises each kernel with all that it calls, and makes machine code of that. So it would do
the innermost kernels again at every level. Here both are done once, for the kernel that Python
calls, which is then optimised as a whole program.
"""

from typing import Any

import llvmlite.binding as llvm
from numba.core import codegen

_WRAPPER_PREFIX = "_ZN7cpython"
# Numba counts the references to an array with atomic instructions, which took a third of the time
# of mapping. Plain ones will do, because no count is shared between threads: a kernel starts none,
# and each call from Python makes new counts for its arguments.
_PLAIN_COUNTING = """
declare void @NRT_MemInfo_call_dtor(ptr)

define void @NRT_incref(ptr %count) {
  %is_null = icmp eq ptr %count, null
  br i1 %is_null, label %done, label %add
add:
  %old = load i64, ptr %count
  %new = add i64 %old, 1
  store i64 %new, ptr %count
  br label %done
done:
  ret void
}

define void @NRT_decref(ptr %count) {
  %is_null = icmp eq ptr %count, null
  br i1 %is_null, label %done, label %subtract
subtract:
  %old = load i64, ptr %count
  %new = sub i64 %old, 1
  store i64 %new, ptr %count
  %is_last = icmp eq i64 %new, 0
  br i1 %is_last, label %free, label %done
free:
  call void @NRT_MemInfo_call_dtor(ptr %count) cold
  br label %done
done:
  ret void
}
"""


class InnerLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Code that is only linked into other code, and never run as it is."""

    @classmethod
    def from_bitcode(cls, generator: Any, bitcode: bytes) -> "InnerLibrary":
        library = cls(generator, "inner")
        library._final_module = llvm.parse_bitcode(bitcode)
        library._finalize_final_module()
        return library

    def as_bitcode(self) -> bytes:
        return bytes(self._final_module.as_bitcode())

    @property
    def codegen(self) -> Any:
        return _WithoutEngine(self._codegen)

    def get_pointer_to_function(self, _name: str) -> int:
        self._ensure_finalized()
        return 0

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _WithoutEngine:
    """Numba's code generator, less the one call that needs the code to be loaded."""

    def __init__(self, generator: Any) -> None:
        self._generator = generator

    def __getattr__(self, name: str) -> Any:
        return getattr(self._generator, name)

    def set_env(self, _name: str, _environment: object) -> None:
        pass


class OuterLibrary(InnerLibrary):
    def object_file(self) -> bytes:
        self._finalize_dynamic_globals()
        if self.has_dynamic_globals:
            raise TypeError("A kernel uses a large global array. Pass it as an argument.")
        return bytes(self._codegen._tm.emit_object(self._final_module))

    def imports(self) -> list[str]:
        return [own.name for own in self._final_module.functions if own.is_declaration]

    def _optimize_final_module(self) -> None:
        """Optimise as numba does, but as a whole program, and with plain counting."""
        module = self._final_module
        # Of a function that nothing outside can call, LLVM drops the arguments that it does not
        # use. Most kernels use a few fields of the many arrays that they are given.
        self._hide_functions(but=(_WRAPPER_PREFIX, "NRT_"))
        # The first round inlines, so that numba's pass can then remove needless counting. It leaves
        # loops as they are, since an unrolled one would not be vectorised in the second round.
        tuning = llvm.create_pipeline_tuning_options(speed_level=1)
        tuning.loop_unrolling = tuning.loop_interleaving = tuning.loop_vectorization = False
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(module, builder)
        counting = llvm.parse_assembly(_PLAIN_COUNTING)
        counting.triple, counting.data_layout = module.triple, module.data_layout
        module.link_in(counting)
        self._hide_functions(but=(_WRAPPER_PREFIX,))
        passes, builder = self._codegen._module_pass_manager()
        passes.run(module, builder)

    def _hide_functions(self, but: tuple[str, ...]) -> None:
        for function in self.get_defined_functions():
            if not function.name.startswith(but):
                function.linkage = "internal"

"""What numba compiles wrongly must not be in a kernel, and its bounds checks must work."""

import ast
import os
import sys

import numpy as np
import pytest

from haploom.align.local.kmer_index import sample_kmers
from haploom.core.bases import as_bases
from running import BIN, ROOT, run


def is_kernel(node):
    """Whether a node is a function with one of the decorators of `core/kernels/jit.py`."""
    if not isinstance(node, ast.FunctionDef):
        return False
    return any("kernel" in ast.dump(decorator) for decorator in node.decorator_list)


def kernels():
    """Yield the name and the syntax tree of each kernel in the package."""
    for path in sorted((ROOT / "bin/haploom").rglob("*.py")):
        for node in filter(is_kernel, ast.walk(ast.parse(path.read_text()))):
            yield f"{path.name}:{node.name}", node


def has_comprehension(function):
    return any(isinstance(node, ast.ListComp | ast.Lambda) for node in ast.walk(function))


def stores_into_an_array(function):
    subscripts = (node for node in ast.walk(function) if isinstance(node, ast.Subscript))
    return any(isinstance(subscript.ctx, ast.Store) for subscript in subscripts)


def test_no_kernel_has_both_a_comprehension_and_a_store_into_an_array():
    """After a comprehension, numba drops a store that it takes for dead, as into a list's array."""
    found = list(kernels())
    assert len(found) > 50
    assert not [
        name
        for name, function in found
        if has_comprehension(function) and stores_into_an_array(function)
    ]


def counts_from_the_end(function):
    indexes = (node.slice for node in ast.walk(function) if isinstance(node, ast.Subscript))
    items = (own for index in indexes for own in getattr(index, "elts", [index]))
    return any(isinstance(item, ast.UnaryOp) for item in items)


def test_no_borrowing_kernel_has_an_index_that_counts_from_the_end():
    borrowing = {
        name: own for name, own in kernels() if "borrowing" in ast.dump(own.decorator_list[0])
    }
    assert len(borrowing) > 20
    assert not [name for name, function in borrowing.items() if counts_from_the_end(function)]


def test_a_stored_kernel_runs_without_numba_and_numba_still_works_afterwards(tmp_path):
    script = (
        "import sys, numpy as np\n"
        "from haploom.core.bases import as_bases, excerpts\n"
        "bases, one = as_bases('ACGT'), np.ones(1, int)\n"
        "frozen, strided = np.frombuffer(b'ACGT', np.uint8), as_bases('AACCGGTT')[::2]\n"
        "print(excerpts(bases, one, lengths=2 * one), excerpts(frozen, one, one))\n"
        "print(excerpts(strided, 2 * one, one))\n"
        "try: excerpts(bases, one, -one)\n"
        "except ValueError as error: print(error)\n"
        "print('numba' in sys.modules)\n"
        "import numba\n"
        "print(numba.njit(lambda own: own + 1)(bases), excerpts(bases, one, one))"
    )
    environment = {**os.environ, "HAPLOOM_CACHE_DIR": str(tmp_path)}
    for imports_numba in True, False:
        assert run(sys.executable, "-c", script, env=environment).stdout.splitlines() == [
            "[67 71] [67]",
            "[71]",
            "negative dimensions not allowed",
            str(imports_numba),
            "[66 68 72 85] [67]",
        ]


@pytest.mark.skipif(not os.environ.get("NUMBA_BOUNDSCHECK"), reason="for make test-bounds")
def test_bounds_checks_reach_the_kernels():
    too_short = np.zeros(0, np.uint64), np.zeros(0, np.int64)
    with pytest.raises(IndexError):
        sample_kmers(as_bases("ACGT"), 3, 1, *too_short)


def test_with_an_untested_numba_release_kernels_run_and_are_cached_without_the_shortcuts(tmp_path):
    script = (
        "import sys, numba; numba.__version__ = '0.99.0'\n"
        "from haploom.align.base.cigar import gapless, length_of\n"
        "from haploom.core.bases import as_bases\n"
        "print(length_of(gapless(as_bases('ACGTAC'), as_bases('ACTTAC'))).tolist())\n"
        "assert 'haploom.core.kernels.numba_shortcuts' not in sys.modules "
        "and not numba.config.CACHE_DIR"
    )
    environment = {**os.environ, "HAPLOOM_CACHE_DIR": str(tmp_path), "NUMBA_DEBUG_CACHE": "1"}
    first, second = (run(sys.executable, "-c", script, env=environment).stdout for _ in range(2))
    assert first.endswith("[2, 1, 3]\n")
    assert second.endswith("[2, 1, 3]\n")
    assert f"data saved to '{tmp_path}" in first
    assert "data loaded" in second
    assert "data saved" not in second


def test_a_command_says_once_that_it_compiles(built, tmp_path):
    environment = {**os.environ, "HAPLOOM_CACHE_DIR": str(tmp_path), "NUMBA_DEBUG_CACHE": "1"}
    command = BIN / "haploom", "verify", built.folder, "-t", 2
    first = run(*command, env=environment)
    second = run(*command, env=environment | {"PYTHONPROFILEIMPORTTIME": "1"})
    assert "The first `verify` compiles its kernels" in first.stderr
    assert "Compile kernels: done" in first.stderr
    assert "Compile kernels" not in second.stderr
    assert "compiles its kernels" not in second.stderr
    assert "haploom.core.kernels.jit" in second.stderr
    assert "numba.core.compiler" not in second.stderr

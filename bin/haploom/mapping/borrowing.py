"""Arrays whose references numba does not count.

Counting them takes much of the time of a kernel that hands many arrays to small kernels.
"""

from typing import Any, TypeVar

from numba import types
from numba.core import cgutils
from numba.core.typing import signature
from numba.extending import intrinsic, overload

_Value = TypeVar("_Value")


def borrowed(value: _Value) -> _Value:
    """An array, or a tuple of arrays and numbers. It must not outlive the call that brought it."""
    return value


def _stripped(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder, value)
        array.meminfo = cgutils.get_null_value(array.meminfo.type)
        return array._getvalue()
    for index, own in enumerate(kind if isinstance(kind, types.BaseTuple) else ()):
        item = _stripped(context, builder, own, builder.extract_value(value, index))
        value = builder.insert_value(value, item, index)
    return value


def _typed(_: object, kind: Any) -> Any:
    return signature(kind, kind), lambda context, builder, _, values: _stripped(
        context, builder, kind, *values
    )


_strip = intrinsic(_typed)
overload(borrowed)(lambda value: lambda value: _strip(value))

"""What kernels need of numba's public interface. Internal. Importing this imports numba."""

import atexit
import os
import re
from collections.abc import Callable
from importlib import import_module
from typing import Any

import numba
from numba import types
from numba.extending import register_jitable

from haploom.core.kernels.argument_types import Written
from haploom.core.kernels.cache import (
    cache_root,
    drop_damaged_kernels,
    module_folder,
    seal_new_kernels,
)
from haploom.core.kernels.instruction_code import define_instructions
from haploom.core.kernels.lane_code import define_lanes

_ARRAY = re.compile(r"(\w+)\[([ACF])(\d)\]( readonly)?")
_OTHER_NAMES = {"bool": types.boolean, "bytes": numba.typeof(b"")}


def cached_kernel(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    root = cache_root()
    if root is None or not os.access(root, os.W_OK):
        return uncached_kernel(function, options)
    folder = module_folder(function.__module__)
    drop_damaged_kernels(folder)
    atexit.unregister(seal_new_kernels)  # So that it runs only once.
    atexit.register(seal_new_kernels)
    # Numba reads its cache folder when it decorates. Other code in the process keeps its own.
    usual_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        return numba.njit(**options, cache=True)(function)
    finally:
        numba.config.CACHE_DIR = usual_folder


def uncached_kernel(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    return numba.njit(**options)(function)


def register_formula(function: Callable[..., Any]) -> None:
    register_jitable(error_model="numpy", forceinline=True)(function)


def numba_type(written: Written) -> Any:
    if isinstance(written, list):
        name, *items = written
        module, _, class_name = name.partition(":")
        container = getattr(import_module(module), class_name)
        item_types = tuple(map(numba_type, items))
        if container is list:
            return types.List(*item_types, reflected=True)
        return types.BaseTuple.from_types(item_types, container)
    if array := _ARRAY.fullmatch(written):
        item, layout, dimensions, readonly = array.groups()
        return types.Array(numba_type(item), int(dimensions), layout, bool(readonly))
    return _OTHER_NAMES[written] if written in _OTHER_NAMES else getattr(types, written)


define_instructions()
define_lanes()

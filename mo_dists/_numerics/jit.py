"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.extending import register_jitable
from numpy.typing import NDArray

from .cache import KernelCache

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "forceinline": False}

if vars(numba.config)["DISABLE_JIT"]:
    raise ImportError(
        "mo_dists cannot run with NUMBA_DISABLE_JIT set, as its kernels use machine instructions "
        "that Python does not have; unset that variable"
    )


def _compile(function: Function, **options: bool) -> Function:
    compiled = numba.njit(**_OPTIONS, **options)(function)
    compiled._cache = KernelCache(compiled, context=inline)
    return compiled


def kernel(function: Function) -> Function:
    """Compile on first use, without the GIL, and keep the result on disk."""
    return _compile(function, _nrt=True)


def bare_kernel(function: Function) -> Function:
    """A `kernel` that makes no array and returns none, and so needs no reference counts.

    In a hot loop those atomic counts cost more than a draw, and threads fight over them.
    """
    return _compile(function, _nrt=False)


def inline(function: Function) -> Function:
    """Compile a small helper, which makes no array, into the kernels that call it."""
    return register_jitable(error_model="numpy", forceinline=True, _nrt=False)(function)

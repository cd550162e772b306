"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.extending import register_jitable
from numpy.typing import NDArray

from .cache import KernelCache
from .linking import HelperCompiler

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "forceinline": False}
_HELPER_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "pipeline_class": HelperCompiler,
}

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
    return register_jitable(**_HELPER_OPTIONS, forceinline=True, _nrt=False)(function)


def subroutine(function: Function) -> Function:
    """Compile a larger helper, which makes no array, as a part of the kernels that call it."""
    return register_jitable(**_HELPER_OPTIONS, forceinline=False, _nrt=False)(function)


def glue(function: Function) -> Function:
    """For code that makes arrays and hands them to kernels. Python runs it as it is.

    It is compiled only if a kernel calls it, as to compile numpy's functions takes long.
    """
    return register_jitable(**_HELPER_OPTIONS, forceinline=False, _nrt=True)(function)

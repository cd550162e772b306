"""How kernels are compiled and cached."""

import contextlib
import functools
import hashlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache
from numba.extending import register_jitable
from numpy.typing import NDArray

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "forceinline": False}


@functools.cache
def _fingerprint(path: Path) -> str:
    """Hash of a source file and of the neighbouring files that it imports."""
    source = path.read_bytes()
    digest = hashlib.sha256(source)
    for name in re.findall(rb"^from \.(\w+) import", source, re.MULTILINE):
        digest.update(_fingerprint(path.with_name(f"{name.decode()}.py")).encode())
    return digest.hexdigest()


class _Cache(FunctionCache):
    """numba's disk cache, which also notices a changed callee and survives a full disk."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._sources = _fingerprint(Path(function.__code__.co_filename))

    def _index_key(self, sig: Any, codegen: Any) -> tuple[Any, ...]:
        return (*super()._index_key(sig, codegen), self._sources)

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)


def _compile(function: Function, **options: bool) -> Function:
    compiled = numba.njit(**_OPTIONS, **options)(function)
    with contextlib.suppress(RuntimeError, OSError):
        compiled._cache = _Cache(function)
    return compiled


def kernel(function: Function) -> Function:
    """Compile on first use, without the GIL, and keep the result on disk.

    numba writes beside the source or, for a read-only install, in the user's cache folder.
    Where it can do neither, each process compiles for itself.
    """
    return _compile(function, _nrt=True)


def bare_kernel(function: Function) -> Function:
    """A `kernel` that makes no array and returns none, and so needs no reference counts.

    In a hot loop those atomic counts cost more than a draw, and threads fight over them.
    """
    return _compile(function, _nrt=False)


def inline(function: Function) -> Function:
    """Compile a small helper, which makes no array, into the kernels that call it."""
    return register_jitable(error_model="numpy", forceinline=True, _nrt=False)(function)

"""The disk cache of compiled kernels. No state of it can change a result or stop a run.

numba's own cache misses a changed callee, and keeps an index that can come to point at the wrong
machine code. Here each entry is one file, which is named by its key, carries a checksum over that
key and its content, and appears by an atomic rename. Whatever fails to load is compiled again.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import sys
import time
import uuid
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import config, serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.misc.appdirs import user_cache_dir

from .fingerprint import fingerprint

_CHECKSUM_BYTES = 32
# An entry of other code may belong to another install that shares the folder, so it gets this long.
_KEEP_OUTDATED_SECONDS = 30 * 24 * 3600
_SETTINGS = ("BOUNDSCHECK", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "OPT", "SLP_VECTORIZE")


def _folders() -> list[Path]:
    """Where entries may be, in order of preference."""
    if chosen := vars(config)["CACHE_DIR"]:
        return [Path(chosen, "mo_dists")]
    beside_package = Path(__file__).parents[1] / "__pycache__"
    return [beside_package, Path(user_cache_dir("numba", False), "mo_dists")]


def _layout(kind: Any) -> str:
    """A numba type in words. Its own name leaves out the fields of a named tuple."""
    if not isinstance(kind, numba.types.BaseTuple):
        return str(kind)
    return f"{kind} {getattr(kind, 'fields', '')} {[_layout(item) for item in kind]}"


def _checksum(name: str, payload: bytes) -> bytes:
    return hashlib.sha256(name.encode() + payload).digest()


class KernelCache(NullCache):
    """What a numba dispatcher asks before it compiles a signature, and tells afterwards.

    `context` is anything else that the machine code depends on.
    """

    def __init__(self, kernel: Any, context: Any) -> None:
        self._kernel, self._context = kernel, context
        self._stem = f"{kernel.py_func.__module__}.{kernel.py_func.__name__}"

    @functools.cached_property
    def _prefix(self) -> str:
        """Shared by all entries of this code. Taken at first use, when all its globals exist."""
        return f"{self._stem}-{fingerprint((self._kernel, self._context))[:24]}"

    def _name(self, signature: Any, codegen: Any) -> str:
        key = (
            [_layout(kind) for kind in getattr(signature, "args", signature)],
            codegen.magic_tuple(),  # the processor
            [sys.version, numba.__version__, llvmlite.__version__, np.__version__],
            [str(getattr(config, setting, None)) for setting in _SETTINGS],
        )
        return f"{self._prefix}-{hashlib.sha256(repr(key).encode()).hexdigest()[:24]}.kernel"

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)  # loaded code needs no more, and `refresh` is slow
        name = self._name(signature, target_context.codegen())
        for folder in _folders():
            with contextlib.suppress(Exception):  # a bad entry is a miss, however it shows
                content = (folder / name).read_bytes()
                checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
                if checksum == _checksum(name, payload):
                    return CompileResult._rebuild(target_context, *pickle.loads(payload))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # addresses that hold in this process only
            return
        name = self._name(signature, compiled.codegen)
        payload = serialize.dumps(compiled._reduce())
        for folder in _folders():
            with contextlib.suppress(OSError):
                _write_atomically(folder / name, _checksum(name, payload) + payload)
                self._remove_outdated(folder)
                return

    def _remove_outdated(self, folder: Path) -> None:
        for entry in folder.glob(f"{self._stem}-*"):
            with contextlib.suppress(OSError):
                is_old = entry.stat().st_mtime < time.time() - _KEEP_OUTDATED_SECONDS
                if is_old and not entry.name.startswith(self._prefix):
                    entry.unlink()


def _write_atomically(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{uuid.uuid4().hex}")
    try:
        draft.write_bytes(content)
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)

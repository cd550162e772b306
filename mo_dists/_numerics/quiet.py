"""Silence for the warnings of one thread.

`warnings.catch_warnings` saves and restores the filters of the whole process, so two threads that
overlap in it leave the wrong ones behind.
"""

import contextlib
import threading
import warnings
from collections.abc import Iterator
from typing import Any


class _QuietThreads(threading.local):
    """Stands for a filter's pattern. It matches any message, but only on a quiet thread."""

    depth = 0

    def match(self, message: str) -> bool:
        return self.depth > 0


_QUIET = _QuietThreads()


@contextlib.contextmanager
def no_runtime_warnings() -> Iterator[None]:
    filters: Any = warnings.filters
    entry = "ignore", _QUIET, RuntimeWarning, None, 0
    filters.insert(0, entry)
    _QUIET.depth += 1
    try:
        yield
    finally:
        _QUIET.depth -= 1
        with contextlib.suppress(ValueError):  # someone has reset the filters
            filters.remove(entry)

"""Work in blocks of rows, on threads.

Threads are started for one call and end with it, so there is no pool to break after `fork` or
under a caller's own threads. The calling thread takes blocks too, and so sees Ctrl-C between two.
"""

import contextlib
import contextvars
import os
import sys
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numba
import numpy as np
from numba.np.ufunc import parallel as numba_threads

from .jit import Array, bare_kernel
from .rng import Stream, new_stream, seed_stream

Inspect = Callable[[Array], None] | None  # sees each block of draws while it is still in the cache
_BLOCK_NANOSECONDS = 200_000
_limit = contextvars.ContextVar("mo_dists.thread_limit", default=sys.maxsize)


@contextlib.contextmanager
def thread_limit(threads: int) -> Iterator[None]:
    """Let the calls that this thread makes inside the `with` block use at most so many threads.

    Parameters
    ----------
    threads : int
        The limit. Inside another such block the lower one holds.

    Returns
    -------
    context manager
    """
    token = _limit.set(min(threads, _limit.get()))
    try:
        yield
    finally:
        _limit.reset(token)


def available_workers() -> int:
    """The cores that this thread may use, under every limit that a user can have set."""
    limits = [_limit.get(), vars(numba.config)["NUMBA_NUM_THREADS"]]
    # `numba.set_num_threads` starts numba's threading layer. To ask before that would start it too.
    if vars(numba_threads)["_is_initialized"]:
        limits.append(numba.get_num_threads())
    if hasattr(os, "sched_getaffinity"):
        limits.append(len(os.sched_getaffinity(0)))
    return min(limits)


@contextlib.contextmanager
def plain_interrupts() -> Iterator[None]:
    """Ctrl-C as a kernel returns several arrays comes out of numba inside a `SystemError`."""
    try:
        yield
    except SystemError as error:
        cause: BaseException | None = error
        while isinstance(cause, SystemError):
            cause = cause.__cause__
        if isinstance(cause, KeyboardInterrupt):
            raise cause from None
        raise


def for_each_block(
    work: Callable[[int, slice], None], rows: int, block_rows: int, workers: int | None = None
) -> None:
    """Call `work(block number, slice of rows)` for every block, in any order."""
    if 0 < rows <= block_rows and workers != 1:  # a small call should not pay for the rest
        try:
            work(0, slice(0, block_rows))
        except SystemError:
            with plain_interrupts():
                raise
        return
    blocks = range(-(-rows // block_rows))
    pending = iter(blocks)
    taking = threading.Lock()
    failures: list[BaseException] = []

    def take_blocks() -> None:
        try:
            while not failures:
                with taking:
                    block = next(pending, None)
                if block is None:
                    return
                work(block, slice(block * block_rows, (block + 1) * block_rows))
        except BaseException as failure:
            failures.append(failure)

    threads = min(workers or sys.maxsize, len(blocks), available_workers()) if blocks[1:] else 1
    helpers = []
    # Work that is cut into blocks again gets no threads beyond these.
    with thread_limit(1 if threads > 1 or workers == 1 else sys.maxsize):
        with contextlib.suppress(RuntimeError):  # no thread starts while Python shuts down
            for _ in range(threads - 1):
                # A fresh thread would otherwise lack this limit, and numpy's error state.
                run = contextvars.copy_context().run
                helper = threading.Thread(target=run, args=(take_blocks,), daemon=True)
                helper.start()
                helpers.append(helper)
        take_blocks()
    for helper in helpers:
        helper.join()
    if failures:
        with plain_interrupts():
            raise failures[0]


@bare_kernel
def cut_at(times: Array, horizon: float) -> None:
    """Make the times beyond the horizon infinite."""
    for i in range(times.size):
        times[i] = np.inf if times[i] > horizon else times[i]


@dataclass(frozen=True)
class Sampler:
    """A way to draw: `fill(stream, out)` writes every row of a contiguous block.

    `cost` estimates the nanoseconds of a row. It sets the size of a block and with it the draws,
    so it must depend on the law alone. `calls_user` marks a `fill` that runs a user's Python
    function: it stays on the calling thread.
    """

    fill: Callable[[Stream, Array], None]
    cost: float
    calls_user: bool = False
    min_rows: int = 1

    def until(self, horizon: float) -> "Sampler":
        """The same draws, with inf for those beyond the horizon."""

        def fill(stream: Stream, out: Array) -> None:
            self.fill(stream, out)
            cut_at(out.reshape(-1), horizon)

        return Sampler(fill, self.cost, self.calls_user, self.min_rows)

    @np.errstate(over="ignore", divide="ignore")
    def draw(self, out: Array, key: Array, workers: int | None, inspect: Inspect = None) -> None:
        """Fill `out`. Each block has its own stream, so `workers` changes no number."""

        def fill_block(block: int, rows: slice) -> None:
            stream = new_stream()
            seed_stream(stream, key, block)
            self.fill(stream, out[rows])
            if inspect is not None:
                inspect(out[rows])

        block_rows = max(int(_BLOCK_NANOSECONDS / self.cost), self.min_rows)
        if self.calls_user:
            block_rows, workers = max(2**16 // out.shape[1], 1), 1
        for_each_block(fill_block, len(out), block_rows, workers)

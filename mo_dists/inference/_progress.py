"""A progress bar for long loops, shown on request."""

import sys
import time
from typing import Self

import numpy as np

from .._base import checks as check

WIDTH = 30  # characters
MIN_INTERVAL = 0.1  # seconds between two drawings


class Progress:
    """A line on standard error for `total` steps. Use it in a `with`, and `advance` after each."""

    def __init__(self, label: str, total: int, progress: bool) -> None:
        self._shown = check.instance("progress", progress, bool | np.bool_, "True or False")
        self._label, self._total, self._done = label, total, 0
        self._began = self._drawn = time.monotonic()

    def __enter__(self) -> Self:
        self._draw()
        return self

    def __exit__(self, *error: object) -> None:
        self._draw("\n")

    def advance(self) -> None:
        self._done += 1
        if time.monotonic() - self._drawn > MIN_INTERVAL:
            self._draw()

    def _draw(self, end: str = "") -> None:
        self._drawn = time.monotonic()
        if self._shown:
            bar = "#" * (WIDTH * self._done // max(self._total, 1))
            counts = f"{self._done}/{self._total}, {self._drawn - self._began:.0f} s"
            print(f"\r{self._label} [{bar:{WIDTH}}] {counts}", end=end, file=sys.stderr, flush=True)

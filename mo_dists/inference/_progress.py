"""A progress bar for long loops, shown on request."""

import sys
import time
from collections.abc import Iterator, Sequence

import numpy as np

from .._base import checks as check

WIDTH = 30  # characters
MIN_INTERVAL = 0.1  # seconds between two drawings


def with_progress(label: str, steps: Sequence[int], progress: bool) -> Iterator[int]:
    """The steps, and if `progress` a line on standard error that counts them."""
    if not check.instance("progress", progress, bool | np.bool_, "True or False"):
        yield from steps
        return
    began, done = time.monotonic(), 0

    def draw(end: str = "") -> float:
        bar, now = "#" * (WIDTH * done // max(len(steps), 1)), time.monotonic()
        line = f"\r{label} [{bar:{WIDTH}}] {done}/{len(steps)}, {now - began:.0f} s"
        print(line, end=end, file=sys.stderr, flush=True)
        return now

    drawn = draw()
    try:
        for step in steps:
            yield step
            done += 1
            drawn = draw() if time.monotonic() - drawn > MIN_INTERVAL else drawn
    finally:
        draw("\n")

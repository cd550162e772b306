"""Speed as a ratio within one run."""

import statistics
import time

import numpy as np

VALUES = 2**21


def seconds(function):
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


def ratio(function, baseline, repeats=15):
    """The median time of a warm function over that of a baseline, taken in alternation."""
    function(), baseline()
    times = [(seconds(function), seconds(baseline)) for _ in range(repeats)]
    return statistics.median(t for t, _ in times) / statistics.median(t for _, t in times)


def draw_ratio(law, baseline="standard_exponential", **options):
    """`rvs` of 2^21 values over a method of numpy's default generator for the same shape."""
    rng, rows = np.random.default_rng(0), VALUES // law.dim
    return ratio(
        lambda: law.rvs(rows, rng, **options), lambda: getattr(rng, baseline)((rows, law.dim))
    )

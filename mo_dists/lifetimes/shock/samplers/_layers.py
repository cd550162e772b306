"""Samplers made of independent layers: a component dies at the earliest time that any gives it."""

from typing import NamedTuple

import numpy as np

from ...._numerics.jit import Array
from ...._numerics.parallel import Sampler
from ...._numerics.rng import Stream
from ....hazards import Constant, Hazard
from ....hazards._clock import clock_of
from ._tilted_kernels import lower_columns


class Layer(NamedTuple):
    """Draws for some columns, in the time of a clock."""

    sampler: Sampler
    columns: Array
    clock: Hazard

    def times(self, stream: Stream, rows: int) -> Array:
        readings, clock = np.empty((rows, self.columns.size)), clock_of(self.clock)
        self.sampler.fill(stream, readings)
        if self.clock == Constant(1.0):
            return readings
        dead = readings < np.inf  # under a horizon they may be few
        if clock.calls_user:
            # Each distinct reading is inverted once, which also keeps ties exact.
            distinct, back = np.unique(readings[dead], return_inverse=True)
            readings[dead] = clock.inverse(distinct)[back]
        elif dead.all():
            return clock.inverse(readings)
        else:
            readings[dead] = clock.inverse(readings[dead])
        return readings


def layered(base: Sampler, layers: list[Layer], dim: int) -> Sampler:
    """The draws of `base`, lowered by each layer."""
    if not layers:
        return base

    def fill(stream: Stream, out: Array) -> None:
        base.fill(stream, out)
        for layer in layers:
            lower_columns(out, layer.columns, layer.times(stream, len(out)))

    cost = base.cost + sum(layer.sampler.cost + layer.columns.size for layer in layers)
    calls_user = any(
        layer.sampler.calls_user or clock_of(layer.clock).calls_user for layer in layers
    )
    # Each layer is a few calls from Python, so a block must have enough rows to be worth them.
    return Sampler(fill, cost, calls_user, min(128, max(2**21 // dim, 1)))

"""The tilted sampler under a stable measure, whose jumps look the same on a line of any length.

So they are drawn many at a time for a line of length 1, in vector registers, and then scaled.
"""

from typing import Any

import numpy as np

from ...._numerics import vector
from ...._numerics.bits import stay_out_of_line
from ...._numerics.jit import Array, bare_kernel, subroutine
from ...._numerics.rng import RUN, Stream, exponential, take_exponentials
from ._tilted_kernels import job_time, lower_to_deaths, revive, scatter_points

_BATCH = RUN // 4
# The jumps that a job has drawn ahead: the first point of each, and the mean gap between points.
POOL = np.dtype([("left", "i8"), ("points", "f8", _BATCH), ("gaps", "f8", _BATCH)])


@subroutine
def _refill(stream: Stream, pool: Any, alpha: float) -> None:
    """The first point is U^(1/α), and the jump is a Gamma(1 − α) variable over it.

    That variable is an exponential times a beta variable, by Jöhnk's rejection.
    """
    stay_out_of_line()
    random = stream.exponentials[take_exponentials(stream, 4 * _BATCH) :]
    own, other = -1.0 / (1.0 - alpha), -1.0 / alpha
    for i in range(_BATCH):
        x, y = vector.exp(own * random[i]), vector.exp(other * random[_BATCH + i])
        point = vector.exp(other * random[2 * _BATCH + i])
        gap = point * (x + y) / (x * random[3 * _BATCH + i])
        pool.points[i], pool.gaps[i] = point, gap if x + y <= 1.0 else -1.0
    kept = np.uint64(0)
    for i in range(_BATCH):
        point, gap = pool.points[i], pool.gaps[i]
        pool.points[kept], pool.gaps[kept] = point, gap
        kept += np.uint64(gap >= 0.0)
    pool.left = kept


@bare_kernel
def tilted_stable(
    stream: Stream,
    out: Array,
    jobs: Array,
    pools: Array,
    clocks: Array,
    knots: Array,
    horizon: float,
    classes: Array,
    entries: Array,
    times: Array,
) -> None:
    """`tilted` for stable jobs, each with a `POOL`."""
    for row in range(out.shape[0]):
        for number in range(jobs.size):
            job, pool = jobs[number], pools[number]
            own = classes[job.first_class : job.last_class]
            line, reading, pace = revive(own), 0.0, job.alpha / job.weight
            while line > 0.0:
                reading += exponential(stream) * pace * vector.exp(-job.alpha * vector.log(line))
                t = job_time(clocks, knots, job, reading)
                if not t <= horizon:
                    break
                while pool.left == 0:
                    _refill(stream, pool, job.alpha)
                pool.left -= 1
                last = np.uint64(pool.left)
                point, gap, line = line * pool.points[last], line * pool.gaps[last], 0.0
                for group in own:
                    point = scatter_points(stream, group, entries, times, point, gap, t)
                    line += group.alive * group.slice
            lower_to_deaths(stream, out[row], own, entries, times)

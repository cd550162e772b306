"""A few hundred point masses that stand for the many thousand of a tabulated measure.

All that F1 and F2 integrate over a jump u is a positive mixture of 1 − exp(−u g) and u^k exp(−u g)
over exposures g. So a stretch of jumps gives way to a Gauss rule that gets those right.
"""

import math

import numpy as np
import scipy

from ..._numerics import gauss
from ..._numerics.jit import Array
from ...bernstein._measures import Atoms

WIDEST_LOG_RATIO = 1500.0  # of two doubles
_TOLERANCE = 1e-14  # of one stretch, relative to the whole integral
_TINY_KILL, _SURE_KILL = 1e-20, 1e18  # products of a jump and a loading
_WIDTH = 2.0  # of the first stretches, in log u
_EXPOSURE_STEP = 0.7  # in log g
_LOG_FAINT = -700.0  # masses under this are lost
_NEGLIGIBLE = 1e-3 * _TOLERANCE  # the share of a part that is left out


def _lumped(atoms: Atoms, least: float, total: float) -> tuple[Array, Array]:
    """Jumps and masses in logs. Tiny jumps become one of their mean, huge ones of their mass."""
    kept = atoms.log_masses > _LOG_FAINT
    v, logs = np.log(atoms.jumps[kept]), atoms.log_masses[kept]
    first = np.searchsorted(v, math.log(_TINY_KILL) + min(-math.log(total), v[-1]))
    last = np.searchsorted(v, max(math.log(_SURE_KILL / least), v[0] + 7.0))
    last = min(last, v.size - 1)
    logs[first] = np.logaddexp.reduce((logs + v)[: first + 1]) - v[first]
    logs[last] = np.logaddexp.reduce(logs[last:])
    return v[first : last + 1], logs[first : last + 1]


def _gauss(v: Array, logs: Array, count: int) -> tuple[Array, Array]:
    """The Gauss rule of point masses, in logs."""
    start, top = v[0] - 1.0, logs.max()
    rule = gauss.compressed(
        gauss.Rule(v - start, np.exp(logs - top)), np.array([0.0, np.inf]), count
    )
    return rule.nodes + start, np.log(rule.weights) + top


@np.errstate(all="ignore")
def short_rule(atoms: Atoms, size: int, least: float, total: float) -> tuple[Array, Array]:
    """Rising jumps and their masses, for blocks of up to `size` and loadings in this range."""
    v, logs = _lumped(atoms, least, total)
    top = math.log(WIDEST_LOG_RATIO * total)
    exposures = np.exp(np.arange(top, min(-v[-1], top) - 3.0, -_EXPOSURE_STEP))[:, None]

    def log_terms(v: Array, logs: Array) -> Array:
        forces = exposures * np.exp(v)
        return logs + np.vstack([np.log(-np.expm1(-forces)), v - forces, size * v - forces])

    terms = log_terms(v, logs)
    whole = scipy.special.logsumexp(terms, axis=1, keepdims=True)
    shares, allowed = np.exp(terms - whole), _TOLERANCE * (1.0 + 0.1 * abs(whole[:, 0]))

    def shortened(part: slice) -> list[tuple[Array, Array]]:
        exact, length = shares[:, part].sum(axis=1), part.stop - part.start
        if (exact < _NEGLIGIBLE).all():
            return []
        for count in (3, 7, 11, 15, 17 + size):
            if length <= count:
                return [(v[part], logs[part])]
            rule = _gauss(v[part], logs[part], count)
            if (abs(np.exp(log_terms(*rule) - whole).sum(axis=1) - exact) <= allowed).all():
                return [rule]
        middle = part.start + length // 2
        return shortened(slice(part.start, middle)) + shortened(slice(middle, part.stop))

    edges = np.unique([*np.searchsorted(v, np.arange(v[0], v[-1], _WIDTH)), 0, v.size]).tolist()
    rules = [rule for part in map(slice, edges, edges[1:]) for rule in shortened(part)]
    jumps, masses = (np.exp(np.concatenate(column)) for column in zip(*rules, strict=True))
    return jumps[masses > 0.0], masses[masses > 0.0]

"""A naive shock model in 50-digit arithmetic, which shares no code with the library."""

import functools
import itertools

import mpmath as mp
import numpy as np
from scipy import integrate

mp.mp.dps = 50


def subsets(items):
    items = tuple(items)
    return [s for size in range(len(items) + 1) for s in itertools.combinations(items, size)]


class Reference:
    """`exposure(A, t)` is −log P(all components in A outlive t)."""

    def __init__(self, dim, exposure, kinks=()):
        self.dim, self.kinks, self.sets = dim, kinks, subsets(range(dim))[1:]
        self.exposure = functools.cache(lambda A, t: exposure(A, mp.mpf(t)) if A and t else 0)

    @classmethod
    def of_shocks(cls, dim, shocks, kinks=()):
        def exposure(A, t):
            hits = [h for members, h in shocks.items() if set(members) & set(A)]
            return mp.fsum(h(t) if callable(h) else h * t for h in hits)

        return cls(dim, exposure, kinks)

    @classmethod
    def of_sizes(cls, hazards, kinks=()):
        dim = len(hazards)
        return cls.of_shocks(dim, {s: hazards[len(s) - 1] for s in subsets(range(dim))[1:]}, kinks)

    @classmethod
    def of_factors(cls, processes, loadings, kinks=()):
        def exposure(A, t):
            loads = [mp.fsum(loadings[i][f] for i in A) for f in range(len(processes))]
            return mp.fsum(psi(t, x) for psi, x in zip(processes, loads, strict=True) if x)

        return cls(len(loadings), exposure, kinks)

    def margin(self, components):
        def exposure(A, t):
            return self.exposure(tuple(sorted(components[i] for i in A)), t)

        return Reference(len(components), exposure, self.kinks)

    def hazard(self, shock, t):
        rest = set(range(self.dim)) - set(shock)
        signed = [
            (-1) ** (len(J) + 1) * self.exposure(tuple(sorted({*rest, *J})), t)
            for J in subsets(shock)
        ]
        return mp.fsum(signed)

    def rate(self, shock, t):
        step = mp.mpf(t) * mp.mpf(10) ** -18
        return (self.hazard(shock, t + step) - self.hazard(shock, t - step)) / (2 * step)

    def logsf(self, x):
        return -mp.fsum(self.hazard(s, max(x[i] for i in s)) for s in self.sets)

    def sf(self, x):
        return mp.exp(self.logsf(x))

    def cdf(self, x):
        corners = [(s, [x[i] * (i in s) for i in range(self.dim)]) for s in [(), *self.sets]]
        return mp.fsum((-1) ** len(s) * self.sf(corner) for s, corner in corners)

    def logpdf(self, x, censored):
        total = self.logsf(x)
        for t in {x[i] for i in range(self.dim) if not censored[i]}:
            dying = {i for i in range(self.dim) if x[i] == t and not censored[i]}
            able = [s for s in self.sets if {i for i in s if x[i] >= t} == dying]
            rate = mp.fsum(self.rate(s, t) for s in able)
            total += mp.log(rate) if rate > 1e-25 else -mp.inf
        return total

    def count_pmf(self, t):
        pmf = [0] * (self.dim + 1)
        for dead in [(), *self.sets]:
            alive = set(range(self.dim)) - set(dead)
            for extra in subsets(dead):
                level = self.exposure(tuple(sorted({*alive, *extra})), t)
                pmf[len(dead)] += (-1) ** len(extra) * mp.exp(-level)
        return np.array(pmf, float)

    def over_time(self, function):
        """∫ function(t) dt, for each entry of its value."""
        value, _ = integrate.quad_vec(
            lambda v: np.array(function(np.exp(v)), float) * np.exp(v),
            -60,
            30,
            points=[-15, -5, -2, 0, 2, 5, 12, *np.log(self.kinks)],
            epsrel=1e-9,
        )
        return value

    @functools.cached_property
    def first_set_probabilities(self):
        """For each of `sets`, the chance that it is the first to die."""
        everyone = tuple(range(self.dim))
        return self.over_time(
            lambda t: [self.rate(s, t) * mp.exp(-self.exposure(everyone, t)) for s in self.sets]
        )

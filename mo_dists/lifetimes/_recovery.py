"""The shocks behind a survival function (Scherer, Sloot 2019, Theorem 1).

With G_A(t) = −log P(all of A outlive t), the shock on I has the cumulative hazard
Σ_{J ⊆ I} (−1)^(|J|+1) G_{J ∪ I^c}(t).
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks as check
from ..core.calculus import first_passage
from ..core.errors import AccuracyError
from ..core.jit import Array
from ..core.subsets import bit_matrix
from ..hazards._base import Unit
from ..hazards._custom import numerical_log_derivative
from ._generalized_mo import GeneralizedMO

MAX_DIM = 10
_DEEPEST = 690.0  # −log of the smallest value of sf that has all its digits
_DEAD = 37.0  # a cumulative hazard that fewer than 1e-16 survive


@dataclass(frozen=True, eq=False)
class _Survival:
    """A user's survival function of `full_dim` components, seen from some of them."""

    function: Callable[[Array], Any]
    log: bool
    full_dim: int
    components: tuple[int, ...]

    def exposure(self, x: Array) -> Array:
        """−log sf of each row."""
        points = np.zeros((len(x), self.full_dim))
        points[:, self.components] = x
        with np.errstate(all="ignore"):
            values = check.real_array("the result of sf", self.function(points))
            if values.shape != (len(x),):
                raise ValueError(
                    f"sf must map an array of shape {points.shape}, a point in each row, to shape "
                    f"{(len(x),)}, got {values.shape}"
                )
            return np.fmin(-values if self.log else -np.log(values), np.inf)

    def on_diagonals(self, t: Array, masks: Array) -> Array:
        """G_A(t), for each time (rows) and each set A (columns)."""
        chosen = bit_matrix(masks, len(self.components))
        points = np.where(chosen, t[:, None, None], 0.0).reshape(-1, chosen.shape[1])
        return self.exposure(points).reshape(t.size, masks.size)

    def passage(self, mask: int, levels: Array) -> Array:
        return first_passage(lambda t: self.on_diagonals(t, np.array([mask]))[:, 0], levels)

    @functools.cached_property
    def horizon(self) -> float:
        """The last time up to which every G_A can be had."""
        level = np.array([1e250 if self.log else _DEEPEST])
        return min(
            float(np.nextafter(self.passage(2 ** len(self.components) - 1, level)[0], 0)), 1e300
        )


@dataclass(frozen=True, repr=False)
class _RecoveredShock(Unit):
    """One shock. Past the horizon, where all are dead, it goes on at its average rate."""

    survival: _Survival
    mask: int

    def _cumulative(self, t: Array) -> Array:
        everyone, horizon = 2 ** len(self.survival.components) - 1, self.survival.horizon
        parts = np.flatnonzero(np.arange(everyone + 1) & ~self.mask == 0)
        signs = np.where(np.bitwise_count(parts) % 2, 1.0, -1.0)
        flat, out = t.ravel(), np.empty(t.size)
        portion = max(2**16 // parts.size, 1)
        for start in range(0, flat.size, portion):
            times = np.minimum(flat[start : start + portion], horizon)
            levels = self.survival.on_diagonals(times, parts | (everyone & ~self.mask))
            rounding = 2e-15 * abs(levels).sum(axis=1)
            out[start : start + portion] = np.where(levels @ signs > rounding, levels @ signs, 0.0)
        return np.where(out > 0.0, out * np.maximum(flat / horizon, 1.0), 0.0).reshape(t.shape)

    def _log_derivative(self, t: Array) -> Array:
        return numerical_log_derivative(repr(self), self._cumulative, t)

    def __repr__(self) -> str:
        return "<recovered hazard>"


def _members(mask: int, components: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(component for bit, component in enumerate(components) if mask >> bit & 1)


def _lifespans(survival: _Survival) -> Array:
    """For each component, rising times that span its life."""
    levels = np.concatenate([np.geomspace(1e-6, 0.1, 12), np.geomspace(0.12, _DEAD, 60)])
    times = np.array(
        [survival.passage(1 << bit, levels) for bit in range(len(survival.components))]
    )
    for component, own in zip(survival.components, times, strict=True):
        if own[0] < 1e-300:
            raise ValueError(f"sf must be continuous at 0, but component {component} can die at 0")
        if not own[-1] < math.inf:
            raise ValueError(f"component {component} would never die: its sf does not fall to 0")
    return times


def _shock_masks(survival: _Survival, grid: Array) -> list[int]:
    """The sets whose recovered hazard is not 0. Raises for one that falls."""
    dim = len(survival.components)
    levels = survival.on_diagonals(grid, np.arange(2**dim))
    slack = 1e-14 * 2**dim * (1.0 + levels[:, -1:])
    # The shocks inside I add up to G_all − G_(I^c); undo that sum one component at a time.
    hazards = (levels[:, -1:] - levels[:, ::-1]).reshape(-1, *(2,) * dim)
    for axis in range(1, dim + 1):
        hazards = np.diff(hazards, axis=axis, prepend=0.0)
    hazards = hazards.reshape(grid.size, -1)
    falls = np.maximum.accumulate(np.maximum(hazards - slack, 0.0)) > hazards + slack
    if falls.any():
        row, mask = np.argwhere(falls)[0]
        raise ValueError(
            "sf is no generalized Marshall-Olkin law: the hazard of the shock on the set "
            f"{_members(mask, survival.components)} would fall, to {hazards[row, mask]:.6g} "
            f"at t = {grid[row]:.6g}"
        )
    return np.flatnonzero((hazards > slack).any(axis=0)).tolist()


class RecoveredMO(GeneralizedMO):
    """A law whose `sf` is the user's own, and whose shocks are computed from it."""

    def __init__(self, survival: _Survival) -> None:
        dim = len(survival.components)
        if not abs(start := survival.exposure(np.zeros((2, dim)))[0]) < 1e-12:
            raise ValueError(f"sf must be 1 at 0, got {math.exp(-start)}")
        spans = _lifespans(survival)
        self._survival, self._times = survival, np.unique(np.minimum(spans, survival.horizon))
        masks, own = _shock_masks(survival, self._times), tuple(range(dim))
        if spans.max() * (1.0 - 1e-9) > survival.horizon:
            raise AccuracyError(
                f"sf underflows at t = {survival.horizon:.6g}, while component "
                f"{survival.components[np.argmax(spans[:, -1])]} may still be alive; pass its "
                "logarithm, with log=True"
            )
        super().__init__(
            {_members(mask, own): _RecoveredShock(survival, mask) for mask in masks}, dim
        )

    def _check_off_diagonal(self) -> None:
        """Valid hazards on the diagonals do not yet make sf a product of them."""
        rng, masks = np.random.default_rng(0), np.arange(1, 2**self.dim)
        sizes = np.bitwise_count(masks)
        masks = np.repeat(masks[np.argsort(sizes, kind="stable")], max(512 >> self.dim, 1))
        masks = np.append(masks, np.full(200, masks[-1]))
        x = rng.choice(self._times, (masks.size, self.dim)) * bit_matrix(masks, self.dim)
        given, shocks = self._logsf(x), super()._logsf(x)
        wrong = ~np.isclose(given, shocks, rtol=1e-7, atol=1e-9)
        if wrong.any():
            row = np.argmax(wrong)
            raise ValueError(
                "sf is no generalized Marshall-Olkin law: on the set "
                f"{_members(masks[row], self._survival.components)} it is no product of shocks; at "
                f"{x[row].tolist()} its log is {given[row]:.6g} and theirs {shocks[row]:.6g}"
            )

    def _logsf(self, x: Array) -> Array:
        return 0.0 - self._survival.exposure(x)

    def _logpdf(self, x: Array, censored: Array | None) -> Array:
        if x.max() > self._survival.horizon:
            raise AccuracyError(
                f"the shocks are known only up to t = {self._survival.horizon:.6g}, where sf "
                f"underflows, got {x.max():.6g}; pass its logarithm to from_sf, with log=True"
            )
        return super()._logpdf(x, censored)

    def _select(self, components: tuple[int, ...]) -> Any:
        old = self._survival
        chosen = tuple(old.components[i] for i in components)
        return RecoveredMO(_Survival(old.function, old.log, old.full_dim, chosen))


def from_sf(
    sf: Callable[[Array], Any], dim: int, *, log: bool = False, seed: Any = None
) -> GeneralizedMO:
    """The generalized Marshall-Olkin law with this survival function, for dim up to 10.

    `sf` maps an array with a point in each row to its values, or with `log=True` to their
    logarithms, which reach further into the tail. It is checked on a grid; where it is no such
    law, the error names the set of components that fails.

    >>> import numpy as np, mo_dists as mo
    >>> sf = lambda x: np.exp(-x[:, 0] - x.max(axis=1) ** 2)
    >>> shocks = mo.generalized_mo.from_sf(sf, 2).shocks
    >>> list(shocks), float(round(shocks[0, 1](3.0), 9))
    ([(0,), (0, 1)], 9.0)
    """
    check.instance("sf", sf, Callable, "a function")
    dim = check.integer("dim", dim, 1)
    check.within_limit("the dim of from_sf", dim, MAX_DIM, "list the shocks in generalized_mo")
    with np.errstate(all="ignore"):
        law = RecoveredMO(_Survival(sf, bool(log), dim, tuple(range(dim))))
        law._check_off_diagonal()
    law.random_state = seed
    return law

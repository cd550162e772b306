"""Laws side by side, each independent of the others."""

import functools
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .._base import checks as check
from .._base.distribution import Measure
from .._base.kinds import places_of
from .._base.types import Floats, Seed
from .._numerics.jit import Array
from .._numerics.parallel import Sampler
from .._numerics.rng import Stream
from ..hazards import Constant, Hazard
from ..hazards._base import HazardLike
from . import _stepwise as stepwise
from ._base import Lifetimes
from ._counts import IndependentCounts
from ._losses import IndependentLosses, Losses
from ._margins import as_margin
from ._with_margins import WithMargins
from .shock._listed import GeneralizedMO, MarshallOlkin, generalized_mo, marshall_olkin


class Part(NamedTuple):
    """A law, and where its components stand among all."""

    law: Any
    columns: Array


def independent(laws: Iterable["Lifetimes | HazardLike"], *, seed: Seed = None) -> "Independent":
    """Independent groups of components side by side, numbered in the order given.

    Each group is worked out on its own, so `cdf` and the death counts scale with their number.
    `step`, `survival_paths`, `given` and `to_shocks` serve where every group has them.

    Parameters
    ----------
    laws : list
        Laws of lifetimes. A rate, a hazard or a scipy distribution stands for one component.
        A law that is listed twice gives two independent groups.
    seed : None, int or Generator
        For the draws that bring no seed of their own.

    Returns
    -------
    Lifetimes
        A frozen law.

    Examples
    --------
    >>> import mo_dists as mo
    >>> pumps = mo.exchangeable_mo([0.1, 0.02])
    >>> plant = mo.independent([pumps, pumps, 0.05])
    >>> plant.dim, plant.kendall_tau(0, 1) > 0, plant.kendall_tau(1, 2)
    (5, True, 0.0)
    """
    parts, dim = [], 0
    single = functools.cache(_one_component)
    for i, law in enumerate(check.sequence("laws", laws, "a list of laws of lifetimes")):
        if not isinstance(law, Lifetimes):
            law = single(_own_hazard(f"laws[{i}]", law))
        parts += [Part(part.law, part.columns + dim) for part in parts_of(law)]
        dim += law.dim
    if not parts:
        raise ValueError("laws must hold at least one law, got none")
    return Independent(parts, seed)


def _own_hazard(name: str, value: Any) -> Hazard:
    try:
        return as_margin(name, value)
    except TypeError:
        raise TypeError(
            f"{name} must be a law of lifetimes, or one component's rate, hazard or scipy "
            f"distribution, got {check.brief(value)}"
        ) from None


def _one_component(hazard: Hazard) -> Lifetimes:
    if isinstance(hazard, Constant):
        return marshall_olkin({(0,): float(hazard(1.0))})
    return generalized_mo({(0,): hazard})


def parts_of(law: Lifetimes) -> list[Part]:
    """The independent groups that a law was made of, or else itself."""
    return law._parts if isinstance(law, Independent) else [Part(law, np.arange(law.dim))]


class Independent(Lifetimes):
    """A frozen `independent`."""

    _name = "independent"

    def __init__(self, parts: list[Part], seed: Seed = None) -> None:
        super().__init__(sum(part.law.dim for part in parts), seed)
        self._parts, laws = parts, [part.law for part in parts]
        self._calls_user = any(law._calls_user for law in laws)
        self._can_tie = any(law.dim > 1 and law._can_tie for law in laws)
        self._light_tails = all(law._light_tails for law in laws)
        self._is_shock_model = all(law._is_shock_model for law in laws)
        errors = [law._margin_error for law in laws]
        self._margin_error = None if None in errors else max(errors)

    step = stepwise.step
    survival_paths = stepwise.survival_paths
    given = stepwise.given

    def to_shocks(self) -> MarshallOlkin | GeneralizedMO:
        """The same law with its shocks listed.

        Returns
        -------
        Lifetimes
            A frozen `marshall_olkin` or `generalized_mo`.
        """
        self._require("to_shocks")
        listed = [(law.to_shocks(), columns) for law, columns in self._parts]
        shocks = {
            tuple(columns[list(members)].tolist()): hazard
            for law, columns in listed
            for members, hazard in law.shocks.items()
        }
        constant = all(isinstance(law, MarshallOlkin) for law, _ in listed)
        return self._derived((marshall_olkin if constant else generalized_mo)(shocks, self.dim))

    def joint_death_probability(self) -> float:
        """The probability that all components die at the same instant: 0 for several groups.

        Returns
        -------
        float
        """
        if len(self._parts) > 1:
            return 0.0
        self._require("joint_death_probability")
        return self._parts[0].law.joint_death_probability()

    def mean(self) -> Floats:
        return self._gathered(lambda law: law.mean())

    def var(self) -> Floats:
        return self._gathered(lambda law: law.var())

    def support(self) -> tuple[Floats, Floats]:
        low, high = self._gathered(lambda law: np.transpose(law.support()), (float, 2)).T
        return low, high

    def _require(self, method: str) -> None:
        for law, _ in self._copies:
            if not hasattr(law, method):
                raise ValueError(f"{method}() needs groups that have it, but {law._name} has not")

    def __repr__(self) -> str:
        places = np.argsort(np.concatenate([part.columns for part in self._parts]))
        in_order = (places == np.arange(self.dim)).all()
        margin = "" if in_order else f".marginal({check.brief(places)})"
        return f"independent({check.brief([part.law for part in self._parts])}){margin}"

    # The parts.

    @functools.cached_property
    def _copies(self) -> list[Part]:
        """Each distinct law once, with a row of columns for each group that has it."""
        return [
            Part(law, np.array([self._parts[number].columns for number in numbers]))
            for law, numbers in places_of(part.law for part in self._parts).items()
        ]

    @functools.cached_property
    def _places(self) -> Array:
        """For each component, the number of its group and its own number there."""
        out = np.empty((self.dim, 2), int)
        for number, (law, columns) in enumerate(self._parts):
            out[columns, 0], out[columns, 1] = number, np.arange(law.dim)
        return out

    def _gathered(self, values: Callable[[Any], Any], dtype: Any = float) -> Array:
        out = np.empty(self.dim, dtype)
        for law, columns in self._copies:
            out[columns] = values(law)
        return out

    def _split(self, components: tuple[int, ...]) -> Iterator[tuple[Any, tuple[int, ...], Array]]:
        """Each group that has some of the components, its numbers for them, and their places."""
        chosen: dict[int, dict[int, int]] = {}
        for column, (number, own) in enumerate(self._places[list(components)].tolist()):
            chosen.setdefault(number, {})[own] = column
        for number, columns in chosen.items():
            yield self._parts[number].law, tuple(columns), np.array(list(columns.values()))

    def _select(self, components: tuple[int, ...]) -> "Independent":
        @functools.cache
        def margin(law: Lifetimes, own: tuple[int, ...]) -> Lifetimes:
            return law if own == tuple(range(law.dim)) else law._select(own)

        split = self._split(components)
        return Independent([Part(margin(law, own), columns) for law, own, columns in split])

    def _given(self, living: tuple[int, ...], t: float) -> "Independent":
        self._require("given")
        later = functools.cache(lambda law, own: law._given(own, t))
        parts = []
        for law, own, columns in self._split(living):
            parts.append(Part(later(law, tuple(sorted(own))), columns[np.argsort(own)]))
        return Independent(parts)

    def _margin(self, component: int) -> Any:
        number, own = self._places[component].tolist()
        return self._parts[number].law._margin(own)

    def _margin_hazards(self) -> list[Hazard]:
        return self._gathered(lambda law: law._margin_hazards(), object).tolist()

    def _under_margins(self, hazards: list[Hazard]) -> Lifetimes:
        return WithMargins(self, hazards)

    def _kinds(self) -> Array:
        out, first = np.empty(self.dim, int), 1
        for law, columns in self._parts:  # components that stand alone are all of the kind 0
            out[columns] = first + law._kinds() if law.dim > 1 else 0
            first += law.dim
        return np.unique(out, return_inverse=True)[1]

    # Evaluation.

    def _width(self, of: str) -> int:
        return max(self.dim // 8, *(law._width(of) * len(rows) for law, rows in self._copies))

    def _by_group(self, hook: str, *tables: Array) -> Array:
        """A column for each group, with what a hook of its law gives for its components."""
        values = []
        for law, columns in self._copies:
            rows = (table.take(columns, axis=1).reshape(-1, law.dim) for table in tables)
            values.append(getattr(law, hook)(*rows).reshape(-1, len(columns)))
        return np.hstack(values)

    def _logsf(self, x: Array) -> Array:
        return self._by_group("_logsf", x).sum(axis=1)

    def _cdf(self, x: Array) -> Array:
        return self._by_group("_cdf_anywhere", x).prod(axis=1)

    def _logcdf(self, x: Array) -> Array:
        return self._by_group("_logcdf_anywhere", x).sum(axis=1)

    def _log_box(self, low: Array, high: Array) -> Array:
        return self._by_group("_log_box", low, high).sum(axis=1)

    def _logpdf(self, x: Array, censored: Array | None) -> Array:
        logs = self._by_group("_logpdf_anywhere", x, *(() if censored is None else (censored,)))
        return self._log_product(logs, x if censored is None else np.where(censored, np.nan, x))

    def _log_bounded(self, lower: Array, upper: Array) -> Array:
        logs = self._by_group("_log_bounded", lower, upper)
        return self._log_product(logs, np.where(lower == upper, lower, np.nan))

    def _log_product(self, logs: Array, deaths: Array) -> Array:
        """Of the groups' likelihoods. Of the exact `deaths`, those in two groups never tie."""
        order = np.argsort(deaths)
        tied = np.diff(np.take_along_axis(deaths, order, 1)) == 0.0
        tied &= np.diff(self._places[order, 0]) != 0
        return np.where(tied.any(axis=1) | (logs == -np.inf).any(axis=1), -np.inf, logs.sum(axis=1))

    # Death counts, which convolve.

    @functools.cached_property
    def _counts(self) -> IndependentCounts:
        return IndependentCounts([law._counts for law, rows in self._copies for _ in rows])

    def _losses(self, deadlines: Array) -> Losses:
        return IndependentLosses([(law._losses(deadlines[own]), own) for law, own in self._parts])

    # Pairs.

    def _cov(self) -> Array:
        out = np.zeros((self.dim, self.dim))
        for law, columns in self._copies:
            out[columns[:, :, None], columns[:, None, :]] = law._cov()
        return out

    def _covariance(self) -> float:
        return self._parts[0].law._covariance() if len(self._parts) == 1 else 0.0

    def _measure(self, name: Measure) -> float:
        return self._parts[0].law._measure(name) if len(self._parts) == 1 else 0.0

    # Draws.

    def _sampler(self, method: str, rows: int) -> Sampler:
        return self._side_by_side(lambda law, copies: law._sampler(method, rows * copies))

    def _early_sampler(self, method: str, rows: int, horizon: float) -> Sampler:
        return self._side_by_side(
            lambda law, copies: law._early_sampler(method, rows * copies, horizon)
        )

    def _stepper(self, t: float, dt: float, rows: int) -> Sampler:
        self._require("step")
        return self._side_by_side(lambda law, copies: law._stepper(t, dt, rows * copies))

    def _side_by_side(self, sampler_of: Callable[[Any, int], Sampler]) -> Sampler:
        """Each law fills its own columns, for all its groups at once."""
        samplers = [(sampler_of(law, len(columns)), columns) for law, columns in self._copies]

        def fill(stream: Stream, out: Array) -> None:
            for sampler, columns in samplers:
                own = out.take(columns, axis=1)
                sampler.fill(stream, own.reshape(-1, columns.shape[1]))
                out[:, columns] = own

        cost = self.dim + sum(sampler.cost * len(columns) for sampler, columns in samplers)
        # Each law is a few calls from Python, so a block must have enough rows to be worth them.
        min_rows = max(min(2**11 * len(samplers), 2**19) // self.dim, 1)
        return Sampler(fill, cost, any(sampler.calls_user for sampler, _ in samplers), min_rows)

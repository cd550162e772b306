"""The exchangeable generalized Marshall-Olkin law."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._base import checks as check
from ..._likelihood import ties
from ..._numerics.jit import Array
from ..._numerics.parallel import Sampler
from ...hazards import Hazard, as_hazard
from ...hazards._bank import Bank
from ...hazards._base import total
from ._exchangeable import Exchangeable, sets_of_sizes
from ._exchangeable_mo import ExchangeableMO, sampler_by_size
from ._generalized_mo import GeneralizedMO
from .samplers._layers import Layer, layered

_FEW_PARTS = 4


class ExchangeableGMO(Exchangeable):
    """Every shock on k components has the cumulative hazard H_k (Mai, Schenk, Scherer 2016).

    No method lists the 2^d shocks: the law is kept as a sum of exchangeable Marshall-Olkin laws,
    each running on the clock of one distinct hazard.

    Parameters
    ----------
    hazards : list
        H_1..H_d, each of one single shock of its size; 0 for a size with no shocks.

    Examples
    --------
    >>> import mo_dists as mo
    >>> from mo_dists import hazards as hz
    >>> law = mo.exchangeable_gmo([hz.Weibull(2.0, 1.0), 0, 0.5])
    >>> print(law.logsf([1.0, 1.0, 2.0]))
    -7.0
    """

    _name = "exchangeable_gmo"

    def __init__(self, hazards: Any) -> None:
        given = check.sequence("hazards", hazards, "a list of hazards, one for each size")
        if not given:
            raise ValueError("hazards must hold one hazard for each size, got none")
        self._own = [as_hazard(hazard, f"hazards[{i}]") for i, hazard in enumerate(given)]
        rates: dict[Hazard, Array] = {}
        for size, hazard in enumerate(self._own):
            for weight, unit in hazard._terms:
                rates.setdefault(unit, np.zeros(len(given)))[size] = weight
        self._set_parts([(unit, ExchangeableMO(its_rates)) for unit, its_rates in rates.items()])

    def _set_parts(self, parts: list[tuple[Any, ExchangeableMO]]) -> None:
        if not any(clock._total() == np.inf for clock, _ in parts):
            raise ValueError(
                "hazards must include an unbounded one, or component 0 might never die"
            )
        self._parts, self._dim = parts, parts[0][1].dim
        self._calls_user = any(clock._calls_user for clock, _ in parts)

    @staticmethod
    def _of(parts: list[tuple[Any, ExchangeableMO]]) -> "ExchangeableGMO":
        law = ExchangeableGMO.__new__(ExchangeableGMO)
        law._own = []
        law._set_parts(parts)
        return law

    def _sum(self, weight: Callable[[ExchangeableMO], float]) -> Hazard:
        return total((weight(law), clock) for clock, law in self._parts)

    @property
    def hazards(self) -> list[Hazard]:
        """H_1..H_d."""
        if self._own:
            return list(self._own)
        clocks, rates = [clock for clock, _ in self._parts], [law.rates for _, law in self._parts]
        return [total(zip(weights, clocks, strict=True)) for weights in zip(*rates, strict=True)]

    def _arguments(self) -> str:
        return check.brief(self.hazards)

    def _logsf(self, x: Array) -> Array:
        x, out = np.sort(x), np.zeros(len(x))
        for clock, law in self._parts:
            felt = law._sequence[::-1] > 0.0
            out -= (clock._cumulative(x[:, felt]) * law._sequence[::-1][felt]).sum(axis=1)
        return out

    def _log_event_rates(self, x: Array, censored: Array | None) -> Array:
        rows, t, at_risk, dying = ties.exchangeable_events(ties.sort_keys(x, censored))
        rates = np.full(t.size, -np.inf)
        for clock, law in self._parts:
            part = law._log_block_rates(at_risk, dying)
            able = np.flatnonzero(part > -np.inf)
            rates[able] = np.logaddexp(rates[able], part[able] + clock._log_derivative(t[able]))
        return ties.sum_by_row(rows, rates, len(x))

    def _size_hazards(self, t: Array) -> Array:
        return np.sum(
            [law._size_hazards(clock._cumulative(t)) for clock, law in self._parts], axis=0
        )

    def _size_intensities(self, t: float) -> Array:
        return np.sum([clock.derivative(t) * law._size_rates for clock, law in self._parts], axis=0)

    def _first_hazard(self) -> Hazard:
        return self._sum(lambda law: law._size_rates.sum())

    def _common_hazard(self) -> Hazard:
        return self._sum(lambda law: law._size_rates[-1])

    def _margin_hazard(self, component: int) -> Hazard:
        return self._sum(lambda law: law._margin_rate)

    def _select(self, components: tuple[int, ...]) -> "ExchangeableGMO":
        return self._of([(clock, law._select(components)) for clock, law in self._parts])

    def _aged(self, age: float) -> "ExchangeableGMO":
        return self._of(
            [
                (unit, ExchangeableMO._of_log_rates(law._log_rates + np.log(weight)))
                for clock, law in self._parts
                for weight, unit in clock.shifted(age)._terms
            ]
        )

    def _listed(self) -> GeneralizedMO:
        hazards = self.hazards
        sizes = [size for size, hazard in enumerate(hazards, 1) if hazard._terms]
        return GeneralizedMO({s: hazards[len(s) - 1] for s in sets_of_sizes(self.dim, sizes)})

    def _layered(self, by_size: list[Any], by_layer: list[Any], rows: int) -> Sampler:
        pairs = [
            (size, law._size_rates[size - 1] * clock)
            for clock, law in by_size
            for size in law._sizes
        ]
        sizes = np.array([size for size, _ in pairs], np.int64)
        base = sampler_by_size(self.dim, sizes, Bank.of([hazard for _, hazard in pairs]))
        columns = np.arange(self.dim)
        layers = [Layer(law._sampler("auto", rows), columns, clock) for clock, law in by_layer]
        return layered(base, layers, self.dim)

    def _am_sampler(self) -> Sampler:
        built_in = [part for part in self._parts if not part[0]._calls_user]
        return self._layered(built_in, [part for part in self._parts if part[0]._calls_user], 1000)

    def _layers_sampler(self) -> Sampler:
        return self._layered([], self._parts, 1000)

    def _esm_sampler(self) -> Sampler:
        return self._listed()._esm_sampler()

    def _fastest_method(self, rows: int) -> str:
        return "layers" if len(self._parts) <= _FEW_PARTS and rows >= 1000 else "am"

"""Exchangeable shocks with any hazards, as constant rates that each run on a clock."""

import functools
from collections.abc import Callable, Sequence
from typing import Self

import numpy as np

from ...._likelihood import forms
from ...._numerics.jit import Array
from ...._numerics.parallel import Sampler
from ....hazards import Hazard
from ....hazards._bank import Bank
from ....hazards._base import total
from ....hazards._clock import clock_of
from ..counts._by_size import SizeCounts
from ..samplers._layers import Layer, layered
from ._base import Samplers, Shocks
from ._by_size import GivenRates, sampler_by_size, sets_of_sizes
from ._listed import ListedHazards

Part = tuple[Hazard, GivenRates]  # a hazard that is no sum, and the rates that run on it
_FEW_PARTS = 4
_MANY_ROWS = 1000


class SizeHazards(Shocks):
    """A sum of independent parts. `given` has the hazard of each size as the user wrote it."""

    exchangeable = True

    def __init__(self, parts: list[Part], given: Sequence[Hazard] = ()) -> None:
        if not any(clock_of(unit).total == np.inf for unit, _ in parts):
            raise ValueError(
                "hazards must include an unbounded one, or component 0 might never die"
            )
        self.parts, self._given, self.dim = parts, given, parts[0][1].dim
        self.calls_user = any(clock_of(unit).calls_user for unit, _ in parts)

    @classmethod
    def of(cls, hazards: list[Hazard]) -> Self:
        rates: dict[Hazard, Array] = {}
        for size, hazard in enumerate(hazards):
            for weight, unit in clock_of(hazard).terms:
                rates.setdefault(unit, np.zeros(len(hazards)))[size] = weight
        return cls([(unit, GivenRates("rates", own)) for unit, own in rates.items()], hazards)

    @property
    def hazards(self) -> list[Hazard]:
        """The hazard of one single shock of each size."""
        if self._given:
            return list(self._given)
        units, rates = [unit for unit, _ in self.parts], [part.rates for _, part in self.parts]
        return [total(zip(weights, units, strict=True)) for weights in zip(*rates, strict=True)]

    def logsf(self, x: Array) -> Array:
        x, out = np.sort(x), np.zeros(len(x))
        for unit, part in self.parts:
            felt = part.sequence[::-1] > 0.0
            out -= (clock_of(unit).cumulative(x[:, felt]) * part.sequence[::-1][felt]).sum(axis=1)
        return out

    @functools.cached_property
    def _form(self) -> tuple[forms.SizeHazardsForm, Array]:
        """With one term for each part, where `form` needs the weight of each size."""
        bank = Bank.of(unit for unit, _ in self.parts)
        profiles = [self.parts[owner][1].profile for owner in bank.owners]
        return forms.SizeHazardsForm(self.dim, profiles, bank), forms.numbers_of_bank(bank)

    @functools.cached_property
    def width(self) -> int:
        return self.dim * (1 + sum(part.sizes.size for _, part in self.parts) // 8)

    def logpdf(self, x: Array, censored: Array | None) -> Array:
        form, numbers = self._form
        return form.values(numbers, x, censored)

    def form(self) -> tuple[forms.Form, Array] | None:
        if self.dim > forms.MAX_SIZE_HAZARDS_DIM:
            return None
        form, numbers = forms.size_hazards_form(self.hazards, by_piece=True)
        return form, np.array(numbers, float)

    def select(self, components: tuple[int, ...]) -> "SizeHazards":
        return SizeHazards([(unit, part.select(components)) for unit, part in self.parts])

    def aged(self, age: float) -> "SizeHazards":
        return SizeHazards(
            [
                (later, GivenRates.of_logs(part.log_rates + np.log(weight)))
                for unit, part in self.parts
                for weight, later in clock_of(unit.shifted(age)).terms
            ]
        )

    def by_set(self) -> dict[tuple[int, ...], Hazard]:
        hazards = self.hazards
        sizes = [size for size, hazard in enumerate(hazards, 1) if clock_of(hazard).terms]
        return {members: hazards[len(members) - 1] for members in sets_of_sizes(self.dim, sizes)}

    def _sum(self, weight: Callable[[GivenRates], float]) -> Hazard:
        return total((weight(part), unit) for unit, part in self.parts)

    def first_hazard(self) -> Hazard:
        return self._sum(lambda part: part.size_rates.sum())

    def common_hazard(self) -> Hazard:
        return self._sum(lambda part: part.size_rates[-1])

    def margin_hazard(self, component: int) -> Hazard:
        return self._sum(lambda part: part.margin_rate)

    @property
    def counts(self) -> SizeCounts:
        def hazards(times: Array) -> Array:
            levels = [(clock_of(unit).cumulative(times), part) for unit, part in self.parts]
            return np.sum([level[:, None] * part.size_rates for level, part in levels], axis=0)

        def intensities(t: float) -> Array:
            return np.sum([unit.derivative(t) * part.size_rates for unit, part in self.parts], 0)

        def log_rates(times: Array) -> Array:
            rates = [(clock_of(unit).log_derivative(times), part) for unit, part in self.parts]
            terms = [np.fmax(rate[:, None] + part.log_rates, -np.inf) for rate, part in rates]
            return np.logaddexp.reduce(terms)

        return SizeCounts(self.dim, hazards, intensities, log_rates)

    def samplers(self) -> Samplers:
        return {
            "am": lambda: self._sampler(lambda unit: clock_of(unit).calls_user),
            "layers": lambda: self._sampler(lambda unit: True),
            "esm": lambda: ListedHazards(self.dim, self.by_set()).exogenous_sampler(),
        }

    def fastest_method(self, rows: int) -> str:
        return "layers" if len(self.parts) <= _FEW_PARTS and rows >= _MANY_ROWS else "am"

    def _sampler(self, is_layer: Callable[[Hazard], bool]) -> Sampler:
        """The Arnold model, except for the parts that are drawn as layers of their own."""
        sizes, hazards, layers = [], [], []
        for unit, part in self.parts:
            if is_layer(unit):
                layers.append(Layer(part.fastest_sampler(_MANY_ROWS), np.arange(self.dim), unit))
            else:
                sizes += part.sizes.tolist()
                hazards += [rate * unit for rate in part.size_rates[part.sizes - 1]]
        base = sampler_by_size(self.dim, np.array(sizes, np.int64), Bank.of(hazards))
        return layered(base, layers, self.dim)

"""The gradient of an objective whose law has a compiled form."""

import contextlib
from typing import Any

import numpy as np

from ..._likelihood.forms import Form
from ..._numerics.jit import Array
from ...lifetimes.shock._base import form_of
from ...lifetimes.shock._exchangeable import ExchangeableMO
from .._parameters import JACOBIAN_STEP
from ._search import Search

PATTERN_STEP = 1e-4  # of a coordinate, to see which numbers of a form it moves


class NoGradient(Exception):
    """The gradient cannot be had here, or cannot settle what kind of maximum this is."""


class Gradient:
    """The gradient near the point of a search, in those of some coordinates that are `free`.

    The law's form has an exact gradient in its own numbers, such as weights and shapes. Only the
    Jacobian of these numbers comes from differences, and so from building laws. Coordinates that
    move different numbers share one build (Curtis, Powell, Reid 1974), and those that move none
    are not free.
    """

    def __init__(self, search: Search, coordinates: list[int]) -> None:
        self._search, z, likelihood = search, search.z, search.objective.likelihood
        law, self._form, here = form_at(search, z)
        if likelihood is None or (by_row := likelihood.under(self._form, here.size)) is None:
            raise NoGradient
        self._by_row, self._weights = by_row, likelihood.data.weights
        poolable = isinstance(law, ExchangeableMO) and likelihood.data.recorded is None
        self._pooled = likelihood.pooled(self._form, here.size) if poolable else None
        steps = PATTERN_STEP * np.eye(z.size)[coordinates]
        moved = np.array([self._numbers(z + step) != here for step in steps])
        self.free = [i for i, numbers in zip(coordinates, moved, strict=True) if numbers.any()]
        if not self.free:
            raise NoGradient
        self._pattern = moved[moved.any(axis=1)].T
        self._groups: list[list[int]] = []
        for column, numbers in enumerate(self._pattern.T):
            apart = (group for group in self._groups if not self._pattern[numbers][:, group].any())
            if (group := next(apart, None)) is None:
                self._groups.append(group := [])
            group.append(column)

    def value_and_gradient(self, z: Array, moves: Array) -> tuple[float, Array]:
        """The log-likelihood and its slope along each move; NaN outside the form."""
        try:
            numbers, jacobian = self._linearized(z)
        except NoGradient:
            return np.nan, np.full(len(moves), np.nan)
        if self._pooled:
            rows, weights = self._pooled
            gradient = weights @ rows.scores(numbers, jacobian)
            return float(weights @ rows.by_row(numbers)), moves[:, self.free] @ gradient
        value, by_number = self._by_row.value_and_gradient(numbers)
        return value, moves[:, self.free] @ (by_number @ jacobian)

    def with_products(self) -> tuple[Array, Array]:
        """The gradient, and the sum of the outer products of the rows' gradients."""
        scores = self._by_row.scores(*self._linearized(self._search.z))
        gradient = np.ones(len(scores)) @ scores
        if self._weights is not None:  # a row's gradient has its weight already
            scores /= np.sqrt(self._weights)[:, None]
        return gradient, scores.T @ scores

    def _linearized(self, z: Array) -> tuple[Array, Array]:
        numbers, jacobian = self._numbers(z), np.zeros(self._pattern.shape)
        for group in self._groups:
            beside, which = z.copy(), np.take(self.free, group)
            beside[which] += JACOBIAN_STEP
            change = self._numbers(beside) - numbers
            jacobian[:, group] = change[:, None] / (beside[which] - z[which])
        return numbers, jacobian * self._pattern

    def _numbers(self, z: Array) -> Array:
        _, form, numbers = form_at(self._search, z)
        if form != self._form:
            raise NoGradient
        return numbers


def form_at(search: Search, z: Array) -> tuple[Any, Form, Array]:
    """The law, its form, and the form's numbers followed by the effects."""
    with contextlib.suppress(ValueError, ArithmeticError):
        law, effects = search.objective.build(search.coordinates.values(z))
        if found := form_of(law):
            return law, found[0], np.append(found[1], effects)
    raise NoGradient

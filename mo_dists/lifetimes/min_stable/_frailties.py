"""One tempered term of Ψ_H, as each of the families F1 and F2 sees it."""

import math

import numpy as np

from ..._numerics.jit import Array
from ...bernstein._terms import TemperedTerm
from . import _kernels as idt

_NEGLIGIBLE = 37.0  # a log ratio below the precision of a double
_WIDEST_LOG_RATIO = 1500.0  # of two doubles


def _geometric_tail(decay: float) -> float:
    """What the last node of a trapezoidal rule stands for, if the next ones decay like this."""
    return -1.0 / math.expm1(-decay)


class Frailty:
    """A term of Ψ_H on one factor, whose components have the given loadings.

    The methods take rows of x that rise, and the loadings in their order.
    """

    linear: bool  # whether f is that of F1
    power: int  # ∂f(s/x)/∂x is proportional to x^−power
    drivers: list[TemperedTerm]  # the measures that the sampler runs

    def __init__(self, term: TemperedTerm, loadings: Array) -> None:
        self._term = term
        self._least, self._total = float(loadings.min()), float(loadings.sum())

    def exponent(self, x: Array, loadings: Array) -> Array:
        """The share of −logsf."""
        raise NotImplementedError

    def derivatives(self, x: Array, loadings: Array, deaths: Array) -> Array:
        """The table of `_kernels` for the deaths at these places of each row."""
        raise NotImplementedError

    def jumps(self, size: int) -> tuple[Array, Array]:
        """The Lévy measure of Λ as masses at the jumps 1/scale, for blocks of up to `size`."""
        raise NotImplementedError


class F1(Frailty):
    """Λ has the Bernstein function (x Ψ_H(x))', which is a sum of two tempered terms."""

    linear, power = True, 2

    def __init__(self, term: TemperedTerm, loadings: Array) -> None:
        super().__init__(term, loadings)
        both = term.scaled(1.0 + term.alpha), term.driver()[1]
        self.drivers = [driver for driver in both if driver.weight > 0.0]

    def exponent(self, x: Array, loadings: Array) -> Array:
        return self._term.weight * idt.f1_exponent(x, loadings, self._term.alpha, self._term.beta)

    def derivatives(self, x: Array, loadings: Array, deaths: Array) -> Array:
        tables = [
            idt.f1_derivatives(x, loadings, deaths, term.alpha, term.beta) + math.log(term.weight)
            for term in self.drivers
        ]
        return np.logaddexp.reduce(tables)

    def jumps(self, size: int) -> tuple[Array, Array]:
        alpha, beta, step = self._term.alpha, self._term.beta, 1.0 / (3.5 + size / 6.0)
        smallest = -math.log(max(self._total, beta)) - _NEGLIGIBLE / (2.0 - alpha) - 3.0
        largest = math.log(100.0 / beta if beta else 1e18 / self._least)
        v = np.arange(smallest, largest, step)
        masses = np.zeros(v.size)
        for term in self.drivers:
            own = term.weight * step * np.exp(term._log_density(v) + v)
            own[0] *= _geometric_tail((1.0 - term.alpha) * step)  # keeps the mean of small jumps
            own[-1] *= 1.0 if beta else _geometric_tail(alpha * step)
            masses += own
        return np.exp(-v), masses


class F2(Frailty):
    """Λ jumps by 1/s, under the Stieltjes measure σ(ds) = sinc(α) (s − β)^α ds / s of Ψ_H."""

    linear, power = False, 1

    def __init__(self, term: TemperedTerm, loadings: Array) -> None:
        super().__init__(term, loadings)
        self.drivers = [term]
        self._atoms: dict[int, tuple[Array, Array]] = {}

    def exponent(self, x: Array, loadings: Array) -> Array:
        return idt.f2_exponent(x, loadings, *self.jumps(1))

    def derivatives(self, x: Array, loadings: Array, deaths: Array) -> Array:
        return idt.f2_derivatives(x, loadings, deaths, *self.jumps(deaths.shape[1]))

    def jumps(self, size: int) -> tuple[Array, Array]:
        if size not in self._atoms:
            self._atoms[size] = self._discretise(1.0 / (3.5 + size / 6.0))
        return self._atoms[size]

    def _discretise(self, step: float) -> tuple[Array, Array]:
        """The trapezoidal rule in log(s − β), between two tails that are pure powers."""
        weight, alpha, beta = self._term.weight, self._term.alpha, self._term.beta
        if alpha == -1.0:
            return np.array([beta]), np.array([weight / beta])
        top = math.log(max(_WIDEST_LOG_RATIO * self._total, beta))
        top += (_NEGLIGIBLE - math.log(min(1.0 - alpha, 1.0))) / (2.0 - alpha)
        bottom = math.log(beta or 1e-12 * self._least) - _NEGLIGIBLE / (2.0 + alpha)
        v = top - step * np.arange(math.ceil((top - bottom) / step) + 1)
        scales = beta + np.exp(v)
        sinc = 1.0 / (math.gamma(1.0 + alpha) * math.gamma(1.0 - alpha))
        masses = weight * sinc * step * np.exp(alpha * v) * (np.exp(v) / scales)
        masses[0] *= _geometric_tail((1.0 - alpha) * step)
        masses[-1] *= _geometric_tail((1.0 + alpha if beta else alpha) * step)
        return scales, masses


def _patterns(exposures: Array) -> Array:
    """Entry (mask, node) is the chance that exactly the masked rows of `exposures` are hit."""
    out = np.ones((1, exposures.shape[1]))
    for exposure in exposures:
        out = np.concatenate([out * np.exp(-exposure), out * -np.expm1(-exposure)])
    return out


def hit_rates(frailty: Frailty, x: Array, loadings: Array) -> Array:
    """The mean number of jumps that kill exactly each set in time, for one rising row.

    Bit i of a set is the component with the i-th latest deadline. Between two deadlines, the
    nodes in s close in on both ends double exponentially.
    """
    scales, masses = frailty.jumps(x.size)
    t = np.arange(-14.4, 11.5, 0.2)
    z = 4.0 * np.sinh(t / 4.0)
    passed, left = 1.0 / (1.0 + np.exp(-z)), 1.0 / (1.0 + np.exp(z))
    weights = np.outer(0.2 * np.cosh(t / 4.0) * passed * left, masses).ravel()
    out = np.zeros(2**x.size)
    for j, gap in enumerate(np.diff(x, prepend=0.0)):
        if gap > 0.0:
            later = x[j:][::-1, None]
            ahead = (later - x[j]) + gap * left
            if frailty.linear:
                f = ahead / later
            else:
                start = x[j - 1] / x[j] if j else 0.0
                log_s = math.log(x[j]) + np.log(start + gap / x[j] * passed)
                f = np.logaddexp(0.0, np.log(ahead) - log_s)
            exposures = ((loadings[j:][::-1, None] * f)[..., None] / scales).reshape(len(f), -1)
            low, high = _patterns(exposures[: len(f) // 2]), _patterns(exposures[len(f) // 2 :])
            out[: 2 ** len(f)] += gap * ((high * weights) @ low.T).ravel()
    return out

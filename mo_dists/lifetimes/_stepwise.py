"""Survival indicators on a time grid (Brigo, Mai, Scherer, Sloot 2018, section 4).

These are methods: shock models and Markov laws bind them in their class bodies.
"""

import math
from typing import Any, Protocol, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks as check
from .._base import draws
from .._base.distribution import TIME_SPAN
from .._base.types import Number, Seed, Size
from .._numerics.jit import Array
from .._numerics.parallel import Sampler
from .._numerics.rng import Stream


class Stepwise(Protocol):
    """A law whose future depends only on the time and on who is alive."""

    @property
    def dim(self) -> int: ...
    @property
    def random_state(self) -> np.random.Generator | None: ...
    def _sampler_until(self, method: str, rows: int, horizon: float) -> Sampler: ...
    def _derived(self, law: Any) -> Any: ...

    def _stepper(self, t: float, dt: float, rows: int) -> Sampler:
        """A sampler whose `fill` moves a block of alive flags from t to t + dt, in place."""

    def _given(self, living: tuple[int, ...], t: float) -> Self:
        """The law of the remaining lifetimes of exactly these survivors at t."""


Law = TypeVar("Law", bound=Stepwise)


def step(
    self: Stepwise,
    alive: ArrayLike,
    dt: Number,
    random_state: Seed = None,
    *,
    t: Number = 0.0,
    rng: Seed = None,
) -> Array:
    """Who is alive at t + dt, given who is at t.

    Steps of any lengths add up to exactly the law of `rvs`.

    Parameters
    ----------
    alive : array_like of bools
        Who is alive at t in each scenario, with the components on the last axis.
    dt : float
        The length of the step.
    random_state, rng : None, int or Generator
        Two names for the seed. Pass one `Generator` to all the steps of a path: the same integer
        would repeat the same shocks.
    t : float
        The time at which the step begins. It matters where hazards change with time.

    Returns
    -------
    ndarray of bools
        Of the shape of `alive`.

    References
    ----------
    Brigo, Mai, Scherer and Sloot (2018), Theorem 4.1.

    Examples
    --------
    >>> import mo_dists as mo
    >>> law = mo.marshall_olkin({(0,): 1.0, (1,): 2.0, (0, 1): 1.0})
    >>> print(law.step([[True, True]] * 10_000, 0.25, rng=0).mean(axis=0).round(1))
    [0.6 0.5]
    """
    flags = check.last_axis("alive", check.mask("alive", alive), self.dim)
    dt, t = check.number("dt", dt, TIME_SPAN), check.number("t", t, check.NON_NEGATIVE)
    key = draws.key(self.random_state, random_state, rng)
    out = np.array(flags, order="C")
    if dt > 0.0:
        self._stepper(t, dt, out.size // self.dim).draw(out.reshape(-1, self.dim), key, None)
    return out


def survival_paths(
    self: Stepwise,
    times: ArrayLike,
    size: Size = None,
    random_state: Seed = None,
    *,
    rng: Seed = None,
) -> Array:
    """Who is alive at each of some times.

    Parameters
    ----------
    times : array_like
        Rising times.
    size : int or tuple of ints, optional
        The number of paths, or their shape. The default is one path.
    random_state, rng : None, int or Generator
        Two names for the seed.

    Returns
    -------
    ndarray of bools
        Of the shape `size + (len(times), dim)`.
    """
    grid = check.vector("times", times, TIME_SPAN)
    check.require("times", grid, np.append(True, grid[1:] >= grid[:-1]), "not fall")
    shape = check.shape_of(size)
    key = draws.key(self.random_state, random_state, rng)
    lifetimes = self._sampler_until("auto", math.prod(shape), float(grid[-1]))
    grid[grid == 0.0] = -1.0  # all are alive at 0, even if a draw underflows

    def fill(stream: Stream, block: Array) -> None:
        x = np.empty((len(block), self.dim))
        lifetimes.fill(stream, x)
        np.greater(x[:, None], grid[:, None], out=block.reshape(-1, grid.size, self.dim))

    out = np.empty((*shape, grid.size, self.dim), bool)
    paths = Sampler(fill, lifetimes.cost, lifetimes.calls_user, lifetimes.min_rows)
    paths.draw(out.reshape(-1, grid.size * self.dim), key, None)
    return out


def given(self: Law, alive: ArrayLike, t: Number = 0.0) -> Law:
    """The law of the remaining lifetimes, counted from t, of those that are alive at t.

    Parameters
    ----------
    alive : array_like of bools
        One for each component.
    t : float
        The time at which that is known.

    Returns
    -------
    Lifetimes
        A frozen law with one component for each True.

    Examples
    --------
    >>> import mo_dists as mo
    >>> law = mo.marshall_olkin({(0,): 1.0, (1,): 2.0, (0, 1): 1.0})
    >>> print(law.given([True, False]).mean())
    [0.5]
    """
    if isinstance(alive, tuple) and not all(isinstance(flag, bool | np.bool_) for flag in alive):
        raise TypeError(f"alive must be one boolean for each component, not a set such as {alive}")
    flags = check.mask("alive", alive)
    if flags.shape != (self.dim,) or not flags.any():
        raise ValueError(
            f"alive must be {self.dim} booleans, at least one of them True, "
            f"got {check.brief(flags)}"
        )
    living = tuple(np.flatnonzero(flags).tolist())
    return self._derived(self._given(living, check.number("t", t, check.NON_NEGATIVE)))

"""What a shock model needs to know of its shocks, whichever way they are described."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from ...._base.distribution import without_caches
from ...._likelihood.forms import Form
from ...._numerics.jit import Array
from ...._numerics.parallel import Sampler
from ....hazards import Hazard
from ..counts._base import Counts
from ._few import FewRates

Samplers = dict[str, Callable[[], Sampler]]
MAX_ROW_NANOSECONDS = 1e9  # what one draw of a looping method may be expected to take


class Shocks(ABC):
    """Independent shocks on `dim` components. It trusts its input: the law has checked it."""

    dim: int
    calls_user = False  # whether evaluating runs a user's Python function
    exchangeable = False  # whether all shocks of one size are known to have the same hazard

    def __getstate__(self) -> dict[str, Any]:
        return without_caches(self)

    # The likelihood, of rows that are finite and not negative.

    @property
    def width(self) -> int:
        """The number of values that one row costs."""
        return self.dim

    @property
    def takes_any_rows(self) -> bool:
        """Whether `logpdf` itself sees to rows outside the support, which spares a pass."""
        return False

    @functools.cached_property
    def few(self) -> FewRates | None:
        """The same shocks in a form that is faster to evaluate, if they are few and constant."""
        return None

    @abstractmethod
    def logsf(self, x: Array) -> Array:
        """log P(X > x)."""

    @abstractmethod
    def logpdf(self, x: Array, censored: Array | None) -> Array:
        """`logsf` plus Σ_t log r_t(A_t, K_t) over the distinct uncensored times t of each row.

        r_t(A, K) is the rate at which exactly K dies out of the set A at risk.
        """

    def form(self) -> tuple[Form, Array] | None:
        """The likelihood with its gradient, if it is compiled, and these shocks' numbers in it."""
        return None

    # Other shocks and hazards that follow from these.

    @abstractmethod
    def select(self, components: tuple[int, ...]) -> "Shocks":
        """The shocks as some components see them, in their order."""

    @abstractmethod
    def aged(self, age: float) -> "Shocks":
        """Only the shocks after an age, on a clock that starts then."""

    @abstractmethod
    def by_set(self) -> dict[tuple[int, ...], Hazard]:
        """The hazard of each set of components that has a shock, unless there are too many."""

    @abstractmethod
    def first_hazard(self) -> Hazard:
        """The hazard of the first death."""

    @abstractmethod
    def common_hazard(self) -> Hazard:
        """The hazard of the shock that hits all components."""

    def margin_hazard(self, component: int) -> Hazard:
        return self.select((component,)).first_hazard()

    @functools.cached_property
    def margin_hazards(self) -> list[Hazard]:
        """One for each component, or one for all if they are exchangeable."""
        return [self.margin_hazard(i) for i in range(1 if self.exchangeable else self.dim)]

    def kinds(self) -> Array:
        """Numbers from 0 on, the same for components that are known to be interchangeable."""
        return np.zeros(self.dim, int) if self.exchangeable else np.arange(self.dim)

    @property
    @abstractmethod
    def counts(self) -> Counts:
        """The exact probabilities of deaths."""

    # Draws.

    @abstractmethod
    def samplers(self) -> Samplers:
        """What builds each method that serves these shocks."""

    @abstractmethod
    def fastest_method(self, rows: int) -> str:
        """One of `samplers`. It may depend on the shocks and `rows` alone, as draws do."""

    def fastest_sampler(self, rows: int) -> Sampler:
        return self.samplers()[self.fastest_method(rows)]()

    def early_sampler(self, method: str, rows: int, horizon: float) -> Sampler | None:
        """Draws that work only on the deaths up to a horizon, and leave the others at inf.

        None if the method has none, or for "auto" if whole draws are faster.
        """
        return None

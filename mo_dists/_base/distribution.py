"""What every distribution shares. Public methods validate; the hooks under them compute."""

import functools
import math
from collections.abc import Callable
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from .._numerics.jit import Array
from .._numerics.parallel import Sampler, for_each_block
from . import checks as check
from .types import Seed

METHODS = ("auto", "esm", "am", "mdsm", "mdcm", "lfm", "tilted")
MAX_MATRIX_DIM = 10_000
_NEEDS = {
    "esm": "a list of shocks",
    "am": "a shock model with constant rates, or an exchangeable one",
    "mdsm": "a death set that is a time-homogeneous Markov chain",
    "mdcm": "an exchangeable law with constant rates",
    "lfm": "an extendible law with constant rates",
    "tilted": "a law built from Bernstein functions",
}


class Distribution:
    """A frozen distribution of `dim` components, which lie on the last axis of every array."""

    _name: ClassVar[str]  # the family, as users call it
    _dim: int
    _generator: np.random.Generator | None = None
    _calls_user = False  # whether evaluating runs a user's Python function

    def __init__(self, dim: int, seed: Seed = None) -> None:
        self._dim, self.random_state = dim, seed

    @property
    def dim(self) -> int:
        """The number of components."""
        return self._dim

    @property
    def random_state(self) -> np.random.Generator | None:
        """The generator behind draws that bring no seed; None takes fresh entropy each time."""
        return self._generator

    @random_state.setter
    def random_state(self, seed: Any) -> None:
        self._generator = None if seed is None else check.generator("seed", seed)

    def rvs(
        self,
        size: Any = None,
        random_state: Any = None,
        *,
        method: str = "auto",
        workers: int | None = None,
        rng: Any = None,
    ) -> Array:
        """Exact draws, of shape `size + (dim,)`.

        Parameters
        ----------
        size : int or tuple of ints, optional
        random_state, rng : None, int, Generator, SeedSequence or RandomState
            Two names for the seed. It gives the same draws for any `workers`.
        method : {"auto", "esm", "am", "mdsm", "mdcm", "lfm", "tilted"}
            The sampler. `"auto"` takes the one expected to be fastest for this law and size.
        workers : int, optional
            The number of threads; by default, or for −1, one for each core.
        """
        shape = check.shape_of(size)
        if workers is not None:
            workers = check.integer("workers", workers, -1 if workers == -1 else 1)
        key = self._key(check.seed_argument(random_state, rng))
        sampler = self._sampler(check.one_of("method", method, METHODS), math.prod(shape))
        out = np.empty((*shape, self.dim))
        sampler.draw(out.reshape(-1, self.dim), key, None if workers == -1 else workers)
        return out

    def sf(self, x: ArrayLike) -> Any:
        """The survival function P(X_i > x_i for all i)."""
        return np.exp(self.logsf(x))

    def logsf(self, x: ArrayLike) -> Any:
        """The log of `sf`."""
        return self._evaluate(self._logsf_anywhere, self._points(x))

    def cdf(self, x: ArrayLike) -> Any:
        """The distribution function P(X_i ≤ x_i for all i)."""
        return self._evaluate(self._cdf_anywhere, self._points(x), width=self._cdf_width)

    def pdf(self, x: ArrayLike) -> Any:
        """The density on the dominating measure, which has a part for each pattern of ties."""
        with np.errstate(over="ignore"):
            return np.exp(self.logpdf(x))

    def logpdf(self, x: ArrayLike) -> Any:
        """The log of `pdf`."""
        return self._evaluate(self._logpdf_anywhere, self._points(x))

    def mean(self) -> Array:
        """The mean of each component."""
        return np.array([self._margin(i).mean() for i in range(self.dim)])

    def var(self) -> Array:
        """The variance of each component."""
        return np.array([self._margin(i).var() for i in range(self.dim)])

    def cov(self) -> Array:
        """The covariance matrix, for up to 10,000 components."""
        check.within_limit("the dim of cov()", self.dim, MAX_MATRIX_DIM, "take a marginal() first")
        return self._cov()

    def support(self) -> tuple[Array, Array]:
        """The lower and the upper end of each component."""
        raise NotImplementedError

    def marginal(self, dimensions: Any) -> Any:
        """The law of some components: of this family for a list, from scipy for an integer."""
        if not np.iterable(dimensions):
            return self._margin(check.integer("dimensions", dimensions, 0, self.dim - 1))
        return self._derived(self._select(check.components("dimensions", dimensions, self.dim)))

    def kendall_tau(self, i: int = 0, j: int = 1) -> float:
        """Kendall's τ of two components."""
        return self._of_pair(i, j, lambda pair: pair._kendall_tau())

    def spearman_rho(self, i: int = 0, j: int = 1) -> float:
        """Spearman's ρ of two components."""
        return self._of_pair(i, j, lambda pair: pair._spearman_rho())

    def tie_probability(self, i: int = 0, j: int = 1) -> float:
        """The probability that two components are tied."""
        return self._of_pair(i, j, lambda pair: pair._tie_probability())

    def tail_dependence(self, i: int = 0, j: int = 1, side: str = "lower") -> float:
        """The coefficient of `"lower"` or `"upper"` tail dependence of two components."""
        check.one_of("side", side, ("lower", "upper"))
        return self._of_pair(i, j, lambda pair: pair._tail_dependence(side))

    def __repr__(self) -> str:
        return f"{self._name}({self._arguments()})"

    def __getstate__(self) -> dict[str, Any]:
        """Tables and samplers are rebuilt on demand, so they do not travel."""
        return {
            name: value
            for name, value in vars(self).items()
            if not isinstance(getattr(type(self), name, None), functools.cached_property)
        }

    # Shared machinery.

    def _key(self, seed: Any) -> Array:
        generator = check.generator("random_state", self._generator if seed is None else seed)
        return generator.integers(2**64, size=3, dtype=np.uint64)

    @functools.cached_property
    def _samplers(self) -> dict[str, Sampler]:
        return {}

    def _sampler(self, method: str, rows: int) -> Sampler:
        """The sampler that `_<method>_sampler()` builds, kept for the next call."""
        if method == "auto":
            method = self._fastest_method(rows)
        if method not in self._samplers:
            build = getattr(self, f"_{method}_sampler", None)
            if build is None:
                raise ValueError(
                    f"method={method!r} needs {_NEEDS[method]}, which {self._name} is not; "
                    "use method='auto'"
                )
            self._samplers[method] = build()
        return self._samplers[method]

    def _points(self, x: ArrayLike) -> Array:
        return check.last_axis("x", check.real_array("x", x), self.dim)

    def _evaluate(
        self, function: Callable[..., Array], x: Array, *alongside: Array, width: int | None = None
    ) -> Any:
        """Apply a function of rows, block by block. It sees no NaN and must not change its input.

        `width` is the number of values that one row costs, which sets the size of a block.
        """
        tables = [array.reshape(-1, self.dim) for array in (x, *alongside)]
        out = np.empty(len(tables[0]))

        def work(_: int, rows: slice) -> None:
            block = [np.require(table[rows], requirements=["C", "A", "W"]) for table in tables]
            if not np.isnan(block[0].min()):
                out[rows] = function(*block)
                return
            known = ~np.isnan(block[0]).any(axis=1)
            out[rows] = np.nan
            if known.any():
                out[rows][known] = function(*(table[known] for table in block))

        block_rows = max(2**16 // (width or self._width), 1)
        with np.errstate(all="ignore"):
            for_each_block(work, len(out), block_rows, 1 if self._calls_user else None)
        return out.reshape(x.shape[:-1])[()]

    def _of_pair(self, i: int, j: int, measure: Callable[[Any], float]) -> float:
        i, j = check.integer("i", i, 0, self.dim - 1), check.integer("j", j, 0, self.dim - 1)
        return 1.0 if i == j else float(measure(self._select((i, j))))

    def _derived(self, law: Any) -> Any:
        """A law made from this one draws from the same generator."""
        law._generator = self._generator
        return law

    # Hooks. The functions of x take a contiguous (rows, dim) array of any numbers but NaN.

    @property
    def _width(self) -> int:
        return self.dim

    @property
    def _cdf_width(self) -> int:
        return self._width

    def _arguments(self) -> str:
        raise NotImplementedError

    def _fastest_method(self, rows: int) -> str:
        """A name for `_sampler`. It may depend on the law and `rows` alone, as draws do."""
        raise NotImplementedError

    def _logsf_anywhere(self, x: Array) -> Array:
        raise NotImplementedError

    def _cdf_anywhere(self, x: Array) -> Array:
        raise NotImplementedError

    def _logpdf_anywhere(self, x: Array) -> Array:
        raise NotImplementedError

    def _select(self, components: tuple[int, ...]) -> Self:
        """A new law of this family for the given components, in their order."""
        raise NotImplementedError

    def _margin(self, component: int) -> Any:
        """One component as a frozen scipy distribution."""
        raise NotImplementedError

    def _cov(self) -> Array:
        out = np.diag(self.var())
        for i, j in zip(*np.triu_indices(self.dim, 1), strict=True):
            out[i, j] = out[j, i] = self._select((int(i), int(j)))._covariance()
        return out

    # Hooks that are called on a law of two components.

    def _covariance(self) -> float:
        raise NotImplementedError

    def _kendall_tau(self) -> float:
        raise NotImplementedError

    def _spearman_rho(self) -> float:
        raise NotImplementedError

    def _tie_probability(self) -> float:
        raise NotImplementedError

    def _tail_dependence(self, side: str) -> float:
        raise NotImplementedError

"""The extendible generalized Marshall-Olkin law of an additive process."""

import numpy as np

from ..._base import checks as check
from ..._numerics.jit import Array
from ...additive._processes import Process, as_process
from ._exchangeable import Exchangeable
from ._extendible_mo import size_blocks
from ._factor_model import FactorModel


class ExtendibleGMO(Exchangeable, FactorModel):
    """The additive frailty law: each component dies when one process passes its own barrier.

    sf(x) = exp(−Σ_i (ψ_t(i) − ψ_t(i − 1))) with t = x_[i], x_[1] the largest (Mai, Schenk, Scherer
    2016, section 3). Every extendible generalized Marshall-Olkin law has this form (Sloot 2020,
    Theorem 1). Draws are exact, with no time grid.

    Parameters
    ----------
    process : additive.Process
    dim : int

    Examples
    --------
    >>> import mo_dists as mo
    >>> from mo_dists import additive, bernstein as bf
    >>> law = mo.extendible_gmo(additive.Sato(bf.Gamma(1.0)), 3)
    >>> print(law.sf([1.0, 1.0, 1.0]))
    0.25
    """

    _name = "extendible_gmo"

    def __init__(self, process: Process, dim: int) -> None:
        dim = check.integer("dim", dim, 1)
        self._set_factors(dim, [as_process("process", process)], [(np.arange(dim), np.ones(dim))])

    @property
    def process(self) -> Process:
        """The additive process."""
        return self._processes[0]

    def _arguments(self) -> str:
        return f"{self.process!r}, dim={self.dim}"

    def _size_hazards(self, t: Array) -> Array:
        blocks, ways = size_blocks(self.dim)
        return np.sum(
            [np.exp(f.piece.log_hazards(t, blocks) + ways) for f in self._factors], axis=0
        )

    def _size_intensities(self, t: float) -> Array:
        (blocks, ways), times = size_blocks(self.dim), np.full(self.dim, t)
        return np.sum(
            [np.exp(f.piece.log_rates(times, blocks) + ways) for f in self._factors], axis=0
        )

    def _select(self, components: tuple[int, ...]) -> "ExtendibleGMO":
        return ExtendibleGMO(self.process, len(components))

    def _aged(self, age: float) -> "ExtendibleGMO":
        return ExtendibleGMO(self.process.shifted(age), self.dim)

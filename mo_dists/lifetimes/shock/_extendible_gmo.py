"""The extendible generalized Marshall-Olkin law of an additive process."""

from ..._base import checks as check
from ..._base.types import Integer, Seed
from ...additive._processes import Process, as_process
from ...bernstein import BernsteinFunction
from ._base import ShockModel
from ._generalized_mo import GeneralizedMO, generalized_mo
from .structures._factors import OneFactor


def extendible_gmo(
    process: Process | BernsteinFunction, dim: Integer, *, seed: Seed = None
) -> "ExtendibleGMO":
    """The additive frailty law: each component dies when one process passes its own barrier.

    sf(x) = exp(−Σ_i (ψ_t(i) − ψ_t(i − 1))) with t = x_[i], x_[1] the largest. Every extendible
    generalized Marshall-Olkin law has this form. Draws are exact, with no time grid.

    Parameters
    ----------
    process : additive.Process
        The common frailty. The first of m components outlives t with the chance exp(−ψ_t(m)).
    dim : int
        The number of components.
    seed : None, int or Generator
        For the draws that bring no seed of their own.

    Returns
    -------
    Lifetimes
        A frozen law.

    References
    ----------
    Mai, Schenk and Scherer (2016), section 3; Sloot (2020), Theorem 1.

    Examples
    --------
    >>> import mo_dists as mo
    >>> from mo_dists import additive, bernstein as bf
    >>> law = mo.extendible_gmo(additive.Sato(bf.Gamma(1.0)), 3)
    >>> print(law.sf([1.0, 1.0, 1.0]))
    0.25
    """
    dim = check.integer("dim", dim, 1)
    return ExtendibleGMO(OneFactor(as_process("process", process), dim), seed)


class ExtendibleGMO(ShockModel):
    """A frozen `extendible_gmo`."""

    _name = "extendible_gmo"
    _shocks: OneFactor

    @property
    def process(self) -> Process:
        """The additive process."""
        return self._shocks.processes[0]

    def to_shocks(self) -> GeneralizedMO:
        """The same law with its shocks listed.

        Returns
        -------
        Lifetimes
            A frozen `generalized_mo`.
        """
        return self._derived(generalized_mo(self._shocks.by_set(), self.dim))

    def _arguments(self) -> str:
        return f"{self.process!r}, dim={self.dim}"

"""Laws of one common frailty: a Lévy subordinator, or any additive process."""

from ..._base import checks as check
from ..._base.types import Integer, Seed
from ...additive._processes import Process, as_process
from ...bernstein._base import BernsteinFunction, as_bernstein
from ._base import ShockModel
from ._listed import GeneralizedMO, generalized_mo
from ._mo_laws import ExtendibleMO
from .structures._factors import OneFactor
from .structures._frailty import FrailtyRates


def extendible_mo(psi: BernsteinFunction, dim: Integer, *, seed: Seed = None) -> ExtendibleMO:
    """The Lévy frailty law: each component dies when one subordinator passes its own barrier.

    It is the exchangeable law with the sequence a_i = ψ(i + 1) − ψ(i), and has all that
    `exchangeable_mo` has.

    With the subordinator Λ and independent unit exponential barriers E_i,

        X_i = inf{t : Λ_t ≥ E_i}

    Parameters
    ----------
    psi : BernsteinFunction
        The Laplace exponent of the common frailty. Each component fails at the rate ψ(1), and the
        first of m at ψ(m).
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
    Mai and Scherer (2009); Sloot (2022), Theorem 2.4.

    Examples
    --------
    >>> import mo_dists as mo
    >>> from mo_dists import bernstein as bf
    >>> law = mo.extendible_mo(bf.Stable.from_tail_dependence(0.5), 125)
    >>> round(law.tail_dependence(), 12)
    0.5
    """
    return ExtendibleMO(FrailtyRates(as_bernstein("psi", psi), check.integer("dim", dim, 1)), seed)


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
    return ExtendibleGMO(OneFactor.of(as_process("process", process), dim), seed)


class ExtendibleGMO(ShockModel):
    """A frozen `extendible_gmo`."""

    _name = "extendible_gmo"
    _shocks: OneFactor

    @property
    def process(self) -> Process:
        """The additive process."""
        return self._shocks.processes[0]

    def to_shocks(self) -> GeneralizedMO:
        return self._derived(generalized_mo(self._shocks.by_set(), self.dim))

    def __repr__(self) -> str:
        return f"{self._name}({self.process!r}, dim={self.dim})"

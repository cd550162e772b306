"""The extendible Marshall-Olkin law of a Bernstein function."""

from ..._base import checks as check
from ..._base.types import Integer, Seed
from ...bernstein._base import BernsteinFunction, as_bernstein
from ._mo_laws import ExtendibleMO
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

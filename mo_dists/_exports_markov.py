"""Markov laws, and the iteration of a survival function."""

from ._family import Family
from .lifetimes._freund import Freund
from .lifetimes._iterated import iterated_sf
from .lifetimes._markov import MarkovLifetimes

markov_lifetimes = Family(MarkovLifetimes)
freund = Family(Freund)

__all__ = ["freund", "iterated_sf", "markov_lifetimes"]

"""Systems under common-cause failure: the exact reliability of any structure.

A law says how the components fail, and an event says when the system does.

>>> import mo_dists as mo
>>> from mo_dists import reliability as rel
>>> pumps, valves = rel.beta_factor(0.1, 1e-5, 2), rel.beta_factor(0.05, 2e-6, 2)
>>> fails = rel.all_of([rel.any_of([0, 2]), rel.any_of([1, 3])])
>>> print(f"{rel.lifetime(mo.independent([pumps, valves]), fails).cdf(24):.3e}")
2.647e-05
"""

from ._common_cause import alpha_factor, beta_factor, binomial_failure_rate, greek_letters
from ._events import Event, all_of, any_of, at_least, cut_sets, none_of, path_sets
from ._fit import EventFit, fit_events
from ._importance import Importance, importance
from ._measures import lifetime, probability
from ._networks import network

__all__ = [
    "Event",
    "EventFit",
    "Importance",
    "all_of",
    "alpha_factor",
    "any_of",
    "at_least",
    "beta_factor",
    "binomial_failure_rate",
    "cut_sets",
    "fit_events",
    "greek_letters",
    "importance",
    "lifetime",
    "network",
    "none_of",
    "path_sets",
    "probability",
]

"""Maximum likelihood and goodness of fit.

A fit goes through these modules in turn:

data        `_data` checks the observations.
objective   `_objective` is the log-likelihood as a function of parameters, with its gradient
            where the law has a compiled form; `_coordinates` frees the parameters of their bounds.
optimise    `_optimize` tries `_ascent`, which uses the gradient, and then `_search`, which does
            not. `_rates` solves for rates that enter linearly, and `_profile` for shapes around
            them. `_curves` first pins down ties that lie on curves.
diagnose    `_diagnose` tells a regular `_maximum` from a boundary, a ridge and a kink.
result      `_result` is what the user gets, and `_goodness` tests it against the data.

The public fits are in `_general`, `_listed`, `_exchangeable` and `_counts`.
"""

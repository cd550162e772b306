"""Maximum likelihood and goodness of fit.

A fit goes through these modules in turn:

data        `_data` reads the observations, and has their likelihood under any law. `_effects` lets
            covariates multiply the hazards.
objective   `_objective` is the log-likelihood as a function of parameters, with its gradient
            where the law has a compiled form; `_coordinates` frees the parameters of their bounds.
optimise    `_optimize` tries `_ascent`, which uses the gradient, and then `_search`, which does
            not. `_curves` first pins down ties that lie on curves. `_rates` solves for rates that
            enter linearly, as `_causes`, `_pooled` and `_mixture` pose them, and `_profile` for
            shapes and effects around them. Where they do not, `_recorded` leads to the search.
diagnose    `_diagnose` tells a regular `_maximum` from a boundary, a ridge and a kink.
result      `_result` is what the user gets, by the names of `_layout`. `_intervals` finds its
            confidence intervals, from the maxima of `_held`. `_goodness` tests it against the data,
            on samples from `_study`, which imitates their `_follow_up` and `_inspection`.

The public fits are in `_general`, `_listed`, `_exchangeable`, `_counts` and `_ranks`.
"""

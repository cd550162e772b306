"""Maximum likelihood and goodness of fit.

A fit goes through these parts in turn, and each imports only from those above it:

data        `_data` reads the observations, and `_effects` lets covariates multiply their hazards.
objective   `_objective` has the likelihood of any data under any law, and makes it a function of
            `_parameters`. An optimiser turns that into a `_maximum`.
optimize/   finds a local maximum of any objective, and diagnoses it.
rates/      finds the global maximum in rates that enter linearly, as they do for exact times.
result      `_result` is what the user gets, with `_intervals`. Its law remembers its `_origin`.
fits/       has the public fits, which check arguments and choose among these.
goodness/   tests a law against the data.
"""

"""Exact and censored times, whose log-likelihood is concave in the rates of the shocks.

`_causes` poses that `_problem` for listed shocks, and `_pooled` for exchangeable ones. `_profile`
searches for shapes and effects around it, and `_mixture` recognises it in a user's `build`.
"""

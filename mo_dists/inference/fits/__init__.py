"""The public fits.

`_general` fits any family that the user builds. `_of_families` has the `fit` of four families,
which need no start: each is a `_shortcut`, `_listed` or `_exchangeable`. `_counts` fits the deaths
in `_cohorts`, and `_ranks` fits a copula by one of the `_rank_criteria`.
"""

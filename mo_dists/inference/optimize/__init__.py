"""Local maxima of any objective.

`_local.maximize` is the way in. It tries `_ascent`, which uses the gradient. Otherwise it climbs by
the moves of `_search`, and `_diagnose` tells a peak from a boundary, a ridge and a kink. `_held`
maximises again for confidence intervals. `_curves` first pins down ties that lie on curves.
"""

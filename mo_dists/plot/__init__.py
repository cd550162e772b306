"""Pictures of laws, data and fits. This package needs matplotlib, and is imported on demand.

Each function draws on `ax`, or on a new figure, and returns the axes.

>>> import mo_dists as mo
>>> from matplotlib.figure import Figure
>>> from mo_dists import plot
>>> law = mo.marshall_olkin({(0,): 1.0, (1,): 1.0, (0, 1): 2.0})
>>> plot.pickands(law, ax=Figure().subplots()).get_ylabel()
'A(t)'
"""

try:
    import matplotlib as _matplotlib  # noqa: F401
except ImportError as error:
    raise ImportError("mo_dists.plot needs matplotlib: pip install 'mo_dists[plot]'") from error

from ._counts import death_count, loss
from ._fit import fit
from ._pairs import pair, pairs, pickands

__all__ = ["death_count", "fit", "loss", "pair", "pairs", "pickands"]

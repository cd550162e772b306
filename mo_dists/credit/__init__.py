"""Credit portfolios on any law of lifetimes: the loss, tranches, baskets and CDS curves.

Times are years. Spreads, recoveries and tranche points are shares, so 100 basis points are 0.01.
Calendars and day counts belong to other libraries.

>>> import mo_dists as mo
>>> from mo_dists import bernstein as bf, credit
>>> curve = credit.curve_from_spreads([5.0], [0.006], 0.03)
>>> portfolio = mo.extendible_mo(bf.Stable(0.8), 125).with_margins(curve)
>>> print(credit.tranche(portfolio, 0.0, 1.0, [0.25, 0.5], 0.03).spread.round(6))
0.006
"""

from ._curves import curve_from_spreads
from ._legs import Legs, basket, tranche
from ._loss import Loss, loss

__all__ = ["Legs", "Loss", "basket", "curve_from_spreads", "loss", "tranche"]

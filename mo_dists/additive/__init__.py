"""Additive subordinators: processes with independent increments whose law changes with time.

A process is a family of Bernstein functions ψ_t with E exp(−x Λ_t) = exp(−ψ_t(x)).

>>> from mo_dists import additive, bernstein as bf, hazards as hz
>>> process = additive.Sato(bf.Stable(0.5), hurst=2.0) + additive.TimeChanged(bf.Drift(1.0), 0.5)
>>> print(process(3.0, 4.0))
12.0
"""

from ._processes import Dirichlet, Process, Sato, TimeChanged, from_levy

__all__ = ["Dirichlet", "Process", "Sato", "TimeChanged", "from_levy"]

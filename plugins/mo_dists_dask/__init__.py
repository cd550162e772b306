"""Draws and evaluations of `mo_dists` laws as lazy Dask arrays.

>>> import mo_dists as mo
>>> import mo_dists_dask as dmo
>>> law = mo.marshall_olkin({(0,): 1.0, (1,): 2.0, (0, 1): 1.0})
>>> x = dmo.rvs(law, 10_000, chunks=2_500, random_state=0)
>>> x.shape, x.numblocks
((10000, 2), (4, 1))
>>> dmo.logpdf(law, x).compute().shape
(10000,)
"""

try:
    import dask.array  # noqa: F401
except ImportError as error:
    raise ImportError(
        "mo_dists_dask needs Dask; install it with: pip install 'mo_dists[dask]'"
    ) from error

from ._arrays import cdf, logcdf, logpdf, logsf, rvs, sf

__all__ = ["cdf", "logcdf", "logpdf", "logsf", "rvs", "sf"]

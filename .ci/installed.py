"""The main job in an environment that has only mo_dists and what it requires."""

import importlib
import importlib.metadata
import sys
from pathlib import Path

import numpy as np

import mo_dists as mo
from mo_dists import bernstein as bf

present = {package.name.replace("-", "_") for package in importlib.metadata.distributions()}
assert present - {"pip", "setuptools"} == {"mo_dists", "numpy", "scipy", "numba", "llvmlite"}
assert Path(mo.__file__).is_relative_to(sys.prefix)

portfolio = mo.extendible_mo(0.02 * bf.Stable(0.8), 125)
times = portfolio.rvs(100_000, random_state=0)
assert abs(times.mean() / 50 - 1) < 0.01
assert np.isfinite(portfolio.logpdf(np.minimum(times, 5.0), censored=times > 5.0)).all()

extras = {f"mo_dists_{name}": name for name in ("pymc", "dask", "statsmodels")}
for package in ("mo_dists", *extras):
    assert (Path(mo.__file__).parent.parent / package / "py.typed").exists(), package
for module, extra in {**extras, "mo_dists.plot": "plot"}.items():
    try:
        importlib.import_module(module)
        message = "no error"
    except ImportError as error:
        message = str(error)
    assert f"[{extra}]" in message, (module, message)

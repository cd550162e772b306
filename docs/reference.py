"""Build the API reference from the docstrings, with pdoc: python docs/reference.py site"""

import sys
from pathlib import Path

import pdoc

MODULES = [
    "mo_dists",
    "mo_dists.bernstein",
    "mo_dists.hazards",
    "mo_dists.additive",
    "mo_dists.plot",
    "mo_dists.interface",
    "mo_dists_pymc",
    "mo_dists_dask",
    "mo_dists_statsmodels",
]

if __name__ == "__main__":
    pdoc.render.configure(docformat="numpy", show_source=False)
    pdoc.pdoc(*MODULES, output_directory=Path(sys.argv[1]))

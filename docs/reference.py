"""Build the API reference from the docstrings, with pdoc: python docs/reference.py site"""

import inspect
import sys
from pathlib import Path

import pdoc

import mo_dists
import mo_dists_pymc  # noqa: F401 (before pdoc, which would keep PyTensor from finding its compiler)

MODULES = ["mo_dists", "mo_dists_pymc", "mo_dists_dask", "mo_dists_statsmodels"]
MODULES += [f"mo_dists.{name}" for name in ("plot", "interface")]


def as_class(name, family):
    """A family with the methods of its frozen laws, in the form that pdoc knows how to show."""
    members = {
        key: value for key, value in inspect.getmembers(family._law) if not key.startswith("_")
    }
    members |= {
        key: staticmethod(vars(family)[key]) for key in ("fit", "from_sf") if key in vars(family)
    }
    own = {"__init__": family._law.__init__, "__doc__": family.__doc__, "__module__": "mo_dists"}
    return type(name, (), members | own)


if __name__ == "__main__":
    for name, value in list(vars(mo_dists).items()):
        if hasattr(value, "_law"):
            setattr(mo_dists, name, as_class(name, value))
    pdoc.render.configure(docformat="numpy", show_source=False)
    pdoc.pdoc(*MODULES, output_directory=Path(sys.argv[1]))

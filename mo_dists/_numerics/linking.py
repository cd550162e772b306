"""A way to compile functions that only kernels call.

numba optimises each function and makes its machine code, and then does both again in each caller.
For a helper that is most of the time of a first call, and all of it in vain. Here a helper stays
LLVM code until the kernel that calls it is optimised.
"""

import copy
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

# This rests on numba's private methods, so under other versions helpers compile the usual way.
_TESTED_VERSIONS = "0.65.", "0.68."


class _UnfinishedLibrary(JITCodeLibrary):
    @property
    def codegen(self) -> Any:
        """With no machine code there is nowhere to note the function's Python environment."""
        codegen = copy.copy(self._codegen)
        codegen.set_env = lambda name, environment: None
        return codegen

    def _optimize_final_module(self) -> None:
        """The caller's optimisation covers it."""

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class HelperCompiler(Compiler):
    """The `pipeline_class` of a function that Python never calls in its compiled form."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.state.library is None and numba.__version__.startswith(_TESTED_VERSIONS):
            self.state.library = _UnfinishedLibrary(self.state.targetctx.codegen(), "helper")

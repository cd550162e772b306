"""A hash of all that goes into a kernel's machine code.

numba compiles into a kernel the functions that it calls and the values of the globals it reads. So
the hash follows those names, into whichever module they lead. It reads no source file.
"""

import hashlib
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

# What these define is known by its name: their versions are part of the cache's key.
_LIBRARIES = {"builtins", "llvmlite", "math", "numba", "numpy"}


def fingerprint(kernel: Any) -> str:
    """A hash of a kernel's code and its callees', for a cache of code that calls it.

    Parameters
    ----------
    kernel : numba function
        Such as `Form.logpdf`.

    Returns
    -------
    str
        Hexadecimal digits.
    """
    return hashlib.sha256("\0".join(_describe(kernel, [])).encode()).hexdigest()


def _in_library(module: str | None) -> bool:
    return (module or "builtins").partition(".")[0] in _LIBRARIES


def _describe(value: Any, seen: list[Any]) -> Iterator[str]:
    """Words that differ wherever the values do. `seen` has the functions described so far."""
    if hasattr(value, "py_func"):  # a compiled function
        yield repr(sorted(value.targetoptions.items()))
        yield from _describe(value.py_func, seen)
    elif hasattr(value, "_defn"):  # an intrinsic
        yield from _describe(value._defn, seen)
    elif isinstance(value, FunctionType) and not _in_library(value.__module__):
        yield f"{value.__module__}.{value.__qualname__}"
        if value not in seen:
            seen.append(value)
            yield from _describe_function(value, seen)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype!r} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, tuple | list):
        yield f"{type(value).__name__} {getattr(value, '_fields', len(value))}"
        for item in value:
            yield from _describe(item, seen)
    elif isinstance(value, frozenset):
        yield repr(sorted(map(repr, value)))
    elif hasattr(value, "__name__"):  # a module, a class, or a function of a library
        yield f"{getattr(value, '__module__', '')}.{value.__name__}"
        yield repr([getattr(value, name, None) for name in ("_fields", "_field_defaults")])
    else:
        yield repr(value)


def _describe_function(function: FunctionType, seen: list[Any]) -> Iterator[str]:
    names: dict[str, None] = {}  # a set that keeps its order
    for code in _with_nested(function.__code__):
        names |= dict.fromkeys(code.co_names)
        yield f"{code.co_code.hex()} {code.co_names} {code.co_varnames} {code.co_argcount}"
        for constant in code.co_consts:
            is_docstring = isinstance(constant, str) and constant is function.__doc__
            if not (is_docstring or isinstance(constant, CodeType)):
                yield from _describe(constant, seen)
    values = [function.__defaults__, *(cell.cell_contents for cell in function.__closure__ or ())]
    values += [function.__globals__[name] for name in names if name in function.__globals__]
    for value in values:  # which grows by what is read from a module, as in `module.name`
        yield from _describe(value, seen)
        if isinstance(value, ModuleType) and not _in_library(value.__name__):
            members = [vars(value)[name] for name in names if name in vars(value)]
            values += [m for m in members if not any(m is known for known in values)]


def _with_nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_nested(constant)

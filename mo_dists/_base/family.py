"""Frozen and unfrozen calls, written once for all families.

Call a family for a frozen law, or call a method on it with the parameters added. It is made from
`build`: the class of the law, or a function that is annotated to return one. Its name, signature
and docstring are the family's. Each public method of the law is an unfrozen one too; the
annotations in `Family` and its subclasses tell editors of them.
"""

import functools
import inspect
import textwrap
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Generic, ParamSpec, Protocol, TypeVar, overload

from .distribution import Distribution
from .types import Components, ContinuousLaw, Floats, Integer, Values

Parameters = ParamSpec("Parameters")
Law = TypeVar("Law", bound=Distribution, covariant=True)


class _Marginal(Protocol[Law]):
    @overload
    def __call__(self, dimensions: Integer, *args: Any, **kwargs: Any) -> ContinuousLaw: ...
    @overload
    def __call__(self, dimensions: Components, *args: Any, **kwargs: Any) -> Law: ...


class Family(Generic[Law, Parameters]):  # in the other order, Jedi loses the law
    rvs: Callable[..., Floats]
    sf: Callable[..., Values]
    logsf: Callable[..., Values]
    cdf: Callable[..., Values]
    logcdf: Callable[..., Values]
    pdf: Callable[..., Values]
    logpdf: Callable[..., Values]
    mean: Callable[..., Floats]
    var: Callable[..., Floats]
    std: Callable[..., Floats]
    cov: Callable[..., Floats]
    support: Callable[..., tuple[Floats, Floats]]
    marginal: _Marginal[Law]
    kendall_tau: Callable[..., float]
    spearman_rho: Callable[..., float]
    tie_probability: Callable[..., float]
    tail_dependence: Callable[..., float]

    def __init__(self, build: Callable[Parameters, Law]) -> None:
        self._build, self.__signature__ = build, inspect.signature(build, eval_str=True)
        self._law: Any = build if isinstance(build, type) else self.__signature__.return_annotation
        self.__name__ = self.__qualname__ = getattr(build, "_name", build.__name__)
        self.__module__ = "mo_dists"

    def __call__(self, *args: Parameters.args, **kwargs: Parameters.kwargs) -> Law:
        return self._build(*args, **kwargs)

    def _methods(self) -> list[str]:
        names = (name for name in dir(self._law) if not name.startswith("_"))
        return [name for name in names if inspect.isfunction(getattr(self._law, name))]

    def _help(self) -> str:
        """The call, the docstring, the methods, and the family's own functions such as `fit`."""
        methods = (
            f"A frozen law has {', '.join(self._methods())}. As in scipy, each also works on the "
            "family, with the parameters after its required arguments: "
            f"`{self.__name__}.sf(x, ...)` and `{self.__name__}.rvs(..., size=10)`."
        )
        parts = [_described(self.__name__, self._build), textwrap.fill(methods, 96)]
        parts += [
            _described(f"{self.__name__}.{name}", getattr(self, name))
            for name in dir(type(self))
            if not name.startswith("_")
        ]
        return "\n\n".join(parts)

    __doc__ = functools.cached_property(_help)  # on first use, which keeps the import short

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls.__doc__ = Family.__doc__  # Python hands no `__doc__` down

    def _unfrozen(self, name: str) -> Callable[..., Any]:
        method = None if name.startswith("_") else getattr(self._law, name, None)
        if not inspect.isfunction(method):
            raise AttributeError(f"the unfrozen {self.__name__} has no method {name!r}")
        own = list(inspect.signature(method).parameters.values())[1:]
        required = [p.name for p in own if p.default is p.empty]
        parameters = self.__signature__.parameters
        positional = [p.name for p in parameters.values() if p.kind is not p.KEYWORD_ONLY]

        @functools.wraps(method, updated=())
        def unfrozen(*args: Any, **kwargs: Any) -> Any:
            first = sum(name not in kwargs for name in required)
            last = first + sum(name not in kwargs for name in positional)
            given = {name: kwargs.pop(name) for name in parameters.keys() & kwargs.keys()}
            return method(self(*args[first:last], **given), *args[:first], *args[last:], **kwargs)

        del unfrozen.__wrapped__
        unfrozen.__doc__ = inspect.getdoc(method)  # which an override inherits
        return unfrozen

    if not TYPE_CHECKING:  # which would take any misspelt name for a method
        __getattr__ = _unfrozen

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self._methods()})

    def __reduce__(self) -> str:
        return self.__name__  # which pickle looks up in `__module__`

    def __repr__(self) -> str:
        return f"<family mo_dists.{self.__name__}>"


def _described(name: str, function: Callable[..., Any]) -> str:
    parameters = inspect.signature(function).parameters.values()
    call = inspect.Signature([p.replace(annotation=p.empty) for p in parameters])
    return f"{name}{call}\n\n{inspect.getdoc(function)}"

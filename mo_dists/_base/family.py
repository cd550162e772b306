"""Frozen and unfrozen calls, written once for all families."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from .distribution import Distribution

Law = TypeVar("Law", bound=Distribution)


class Family(Generic[Law]):
    """Call it for a frozen law, or call a method on it with the parameters added.

    As in scipy, a method's required arguments come first, then the parameters, then the rest:
    `family.sf(x, *parameters)` and `family.rvs(*parameters, size=10)`.
    """

    def __init__(self, law: type[Law], **extras: Callable[..., Any]) -> None:
        self._law = law
        self.__name__ = self.__qualname__ = law._name
        self.__doc__ = law.__doc__
        self._parameters = inspect.signature(law).parameters
        seed = inspect.Parameter("seed", inspect.Parameter.KEYWORD_ONLY, default=None)
        self.__signature__ = inspect.Signature([*({**self._parameters, "seed": seed}).values()])
        vars(self).update(extras)

    def __call__(self, *args: Any, seed: Any = None, **kwargs: Any) -> Law:
        law = self._law(*args, **kwargs)
        law.random_state = seed
        return law

    def __getattr__(self, name: str) -> Callable[..., Any]:
        method = None if name.startswith("_") else getattr(self._law, name, None)
        if not inspect.isfunction(method):
            raise AttributeError(f"the unfrozen {self.__name__} has no method {name!r}")
        own = list(inspect.signature(method).parameters.values())[1:]
        required = [p.name for p in own if p.default is p.empty]
        positional = [p.name for p in self._parameters.values() if p.kind is not p.KEYWORD_ONLY]

        @functools.wraps(method, updated=())
        def unfrozen(*args: Any, **kwargs: Any) -> Any:
            first = sum(name not in kwargs for name in required)
            last = first + sum(name not in kwargs for name in positional)
            given = {
                name: kwargs.pop(name) for name in self.__signature__.parameters & kwargs.keys()
            }
            return method(self(*args[first:last], **given), *args[:first], *args[last:], **kwargs)

        del unfrozen.__wrapped__
        return unfrozen

    def __dir__(self) -> list[str]:
        methods = inspect.getmembers(self._law, inspect.isfunction)
        return sorted({*super().__dir__(), *(name for name, _ in methods if name[0] != "_")})

    def __reduce__(self) -> tuple[Any, ...]:
        return _by_name, (self.__name__,)

    def __repr__(self) -> str:
        return f"<family mo_dists.{self.__name__}>"


def _by_name(name: str) -> Any:
    return getattr(__import__("mo_dists"), name)

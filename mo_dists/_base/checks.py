"""Checks of what users pass in. Each names the argument, its value and the rule."""

import decimal
import itertools
import math
import numbers
import reprlib
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from .._numerics.jit import Array
from .types import Seed

Item = TypeVar("Item")
Option = TypeVar("Option", bound=str)


@dataclass(frozen=True)
class Interval:
    """The values that a number may take. An end belongs to it only where marked closed.

    Parameters
    ----------
    low, high : float
        The ends.
    closed_low, closed_high : bool
        Whether each end belongs to the interval.
    """

    low: float = -math.inf
    high: float = math.inf
    closed_low: bool = False
    closed_high: bool = False

    def holds(self, value: Any) -> Any:
        """Whether values lie in the interval.

        Parameters
        ----------
        value : float, array or symbolic variable
            What to test, elementwise.

        Returns
        -------
        bool, array or symbolic variable
        """
        above = value >= self.low if self.closed_low else value > self.low
        return above & (value <= self.high if self.closed_high else value < self.high)

    def __str__(self) -> str:
        return f"{'(['[self.closed_low]}{self.low:g}, {self.high:g}{')]'[self.closed_high]}"


REAL = Interval()
POSITIVE = Interval(0.0)
NON_NEGATIVE = Interval(0.0, closed_low=True)
OPEN_UNIT = Interval(0.0, 1.0)
UNIT = Interval(0.0, 1.0, True, True)

_short = reprlib.Repr()
_short.maxlist = _short.maxtuple = 8
_short.maxother = _short.maxstring = 200


def brief(value: Any) -> str:
    """A `repr` that stays short."""
    if isinstance(value, dict):  # in its own order, which reprlib would not keep
        shown = [f"{brief(k)}: {brief(v)}" for k, v in itertools.islice(value.items(), 8)]
        return f"{{{', '.join(shown + ['...'] * (len(value) > 8))}}}"
    if isinstance(value, np.ndarray):
        value = value[(slice(9),) * value.ndim + (...,)].tolist()
    return _short.repr(value.item() if isinstance(value, np.generic) else value)


def place(index: Iterable[Any]) -> str:
    """Where an entry of an array is, in words."""
    spot = tuple(int(i) for i in index)
    if len(spot) == 2:
        return f" in row {spot[0]}, column {spot[1]}"
    return f" at index {spot[0] if len(spot) == 1 else spot}" if spot else ""


def require(
    name: str, values: Array, valid: Array, rule: str, hint: str = "", place: Any = place
) -> None:
    """Raise for the first of `values` that is not `valid`. `place` puts its index in words."""
    if not valid.all():
        index = np.unravel_index(np.argmin(valid), valid.shape)
        got = brief(values[index]) + place(index)
        raise ValueError(f"{name} must {rule}, got {got}{hint and '; '}{hint}")


def is_symbolic(value: object) -> bool:
    """Whether the value is a variable of a computation graph, such as PyMC's.

    Parameters
    ----------
    value : object
        Any argument.

    Returns
    -------
    bool
    """
    return hasattr(value, "owner") and hasattr(value, "type")


def _scalar(value: Any) -> Any:
    return value[()] if isinstance(value, np.ndarray) and value.ndim == 0 else value


def number(name: str, value: Any, interval: Interval = REAL, what: str = "a real number") -> float:
    """A real number in an interval. `what` may name the other things that an argument can be."""
    if type(value) is not float:
        value = _scalar(value)
        if isinstance(value, bool | np.timedelta64) or not isinstance(value, numbers.Real):
            raise TypeError(f"{name} must be {what}, got {brief(value)}")
        value = float(value)
    if not interval.holds(value):
        raise ValueError(f"{name} must lie in {interval}, got {value}")
    return value


def integer(name: str, value: Any, low: int = 0, high: int | None = None) -> int:
    """An integer from `low` to `high`, both included.

    Parameters
    ----------
    name : str
        What an error message calls the argument.
    value : object
        The argument to check.
    low, high : int
        The least and the greatest value allowed; None sets no upper bound.

    Returns
    -------
    int
    """
    if type(value) is not int:
        value = _scalar(value)
        if isinstance(value, bool | np.timedelta64) or not isinstance(value, numbers.Integral):
            raise TypeError(f"{name} must be an integer, got {brief(value)}")
        value = int(value)
    if value < low or (high is not None and value > high):
        rule = f"at least {low}" if high is None else f"from {low} to {high}"
        raise ValueError(f"{name} must be {rule}, got {value}")
    return value


def one_of(name: str, value: Any, options: Collection[Option]) -> Option:
    if not (isinstance(value, str) and value in options):
        raise ValueError(
            f"{name} must be one of {', '.join(map(repr, options))}, got {brief(value)}"
        )
    return cast(Option, value)


def instance(name: str, value: Any, kind: Any, description: str) -> Any:
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be {description}, got {brief(value)}")
    return value


def sequence(name: str, value: Any, description: str) -> list[Any]:
    """The items of a list, tuple, array or other iterable that is not text or a mapping."""
    if isinstance(value, str | bytes | Mapping) or not np.iterable(value):
        raise TypeError(f"{name} must be {description}, got {brief(value)}")
    return list(value)


def each(name: str, value: Any, description: str, read: Callable[[str, Any], Item]) -> list[Item]:
    """`read(its name, item)` for the items of a list. One that stands twice is read once."""
    items, known = sequence(name, value, description), {}
    for i, item in enumerate(items):
        if id(item) not in known:
            known[id(item)] = read(f"{name}[{i}]", item)
    return [known[id(item)] for item in items]


def _from_objects(name: str, values: Array) -> Array:
    kinds = set(map(type, values.flat))
    missing = {kind for kind in kinds if kind is type(None) or kind.__name__ == "NAType"}
    wrong = {
        kind
        for kind in kinds - missing
        if not issubclass(kind, numbers.Real | decimal.Decimal | np.bool_) or kind is np.timedelta64
    }
    if wrong:
        index, item = next(pair for pair in np.ndenumerate(values) if type(pair[1]) in wrong)
        raise TypeError(f"{name} must hold real numbers, got {brief(item)}{place(index)}")
    if missing:
        values = np.frompyfunc(lambda v: np.nan if type(v) in missing else v, 1, 1)(values)
    return np.asarray(values, dtype=float)


def real_array(name: str, value: Any) -> Array:
    """A float64 array, perhaps the user's own. Masked and missing entries become NaN."""
    if isinstance(value, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(value), np.nan, real_array(name, value.filled(0)))
    if isinstance(value, list | tuple) and np.ma.MaskedArray in set(map(type, value)):
        value = [real_array(name, row) for row in value]  # numpy would drop their masks
    try:
        values = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} must have rows of one length, got {brief(value)}") from None
    if values.dtype.kind in "fiub":
        return values.astype(float, copy=False)
    if values.dtype.kind in "OUS":  # numpy turns the numbers beside a text into text as well
        return _from_objects(name, np.asarray(value, dtype=object))
    got = f"{brief(str(values.flat[0]))}{place((0,) * values.ndim)}" if values.size else "none"
    raise TypeError(f"{name} must hold real numbers, got {got} (dtype {values.dtype})")


def array_in(name: str, value: ArrayLike, interval: Interval) -> Array:
    """An array of any shape whose entries lie in an interval.

    Parameters
    ----------
    name : str
        What an error message calls the argument.
    value : array_like
        The argument to check.
    interval : Interval
        The values allowed.

    Returns
    -------
    ndarray of floats
    """
    values = real_array(name, value)
    require(name, values, interval.holds(values), f"lie in {interval}")
    return values


def vector(name: str, value: Any, interval: Interval = NON_NEGATIVE) -> Array:
    """A private copy of a non-empty list of numbers in an interval."""
    values = array_in(name, value, interval)
    if values.ndim != 1 or not values.size:
        raise ValueError(f"{name} must be a non-empty list of numbers, got shape {values.shape}")
    return values.copy()


def mask(name: str, value: ArrayLike, shape: tuple[int, ...] | None = None) -> Array:
    """A boolean array from booleans or 0 and 1, broadcast to `shape`.

    Parameters
    ----------
    name : str
        What an error message calls the argument.
    value : array_like
        The argument to check.
    shape : tuple of ints, optional
        By default that of `value`.

    Returns
    -------
    ndarray of bools
    """
    flags: Any = value
    if not (type(value) is np.ndarray and value.dtype == bool):
        values = real_array(name, value)
        require(name, values, (values == 0.0) | (values == 1.0), "hold only booleans or 0 and 1")
        flags = np.asarray(values == 1.0)
    try:
        return flags if shape is None else np.broadcast_to(flags, shape)
    except ValueError:
        raise ValueError(
            f"{name} must broadcast to shape {shape}, got shape {flags.shape}"
        ) from None


def last_axis(name: str, values: Array, dim: int) -> Array:
    if values.shape[-1:] != (dim,):
        raise ValueError(
            f"{name} must have the {dim} components on its last axis, got shape {values.shape}"
        )
    return values


def indices(name: str, value: Any, dim: int) -> tuple[int, ...]:
    """Distinct components in the order given, of which negative ones count from the end."""
    items = sequence(name, value, "a list of components")
    label = f"each component of {name} {brief(value)}"
    return components(name, [integer(label, i, -dim, dim - 1) % dim for i in items])


def components(name: str, value: Any, dim: int | None = None) -> tuple[int, ...]:
    """Distinct component numbers, in the order given."""
    items = sequence(name, value, "a tuple of components, such as (0,) or (0, 1)")
    high = None if dim is None else dim - 1
    if not (
        all(type(i) is int and i >= 0 for i in items)
        and (high is None or max(items, default=0) <= high)
    ):
        items = [integer(f"each component of {name} {brief(value)}", i, 0, high) for i in items]
    if not items or len(set(items)) < len(items):
        raise ValueError(f"{name} must name one or more components, each once, got {brief(value)}")
    return tuple(items)


def shape_of(size: Any) -> tuple[int, ...]:
    """The leading shape that a `size` argument asks for.

    Parameters
    ----------
    size : None, int or tuple of ints
        As in `rvs`.

    Returns
    -------
    tuple of ints
        Empty for None.
    """
    if type(size) is int and size >= 0:
        return (size,)
    if size is None:
        return ()
    lengths = size if np.iterable(size) and not isinstance(size, str) else (size,)
    return tuple(integer("size", length) for length in lengths)


def generator(name: str, seed: Any) -> np.random.Generator:
    """A numpy `Generator` from anything that serves as a seed. One that has state advances.

    Parameters
    ----------
    name : str
        What an error message calls the argument.
    seed : None, int, Generator, SeedSequence or RandomState
        None takes fresh entropy.

    Returns
    -------
    numpy.random.Generator
    """
    if type(seed) is np.random.Generator:
        return seed
    if type(seed) is int:
        return np.random.Generator(np.random.PCG64(integer(name, seed)))
    if isinstance(seed, np.random.RandomState) or seed is np.random:
        seed = seed.randint(2**32, size=8, dtype=np.uint32)
    elif isinstance(_scalar(seed), numbers.Integral):
        seed = integer(name, seed)
    elif seed is not None:
        kinds = np.random.Generator | np.random.SeedSequence | np.random.BitGenerator
        instance(name, seed, kinds, "None, an integer, a Generator, SeedSequence or RandomState")
    return np.random.default_rng(seed)


def seed_argument(random_state: Seed, rng: Seed) -> Seed:
    """The seed given under either of its two names.

    Parameters
    ----------
    random_state, rng : object
        The two arguments, of which at least one is None.

    Returns
    -------
    object
        The other one.
    """
    if random_state is not None and rng is not None:
        raise TypeError("random_state and rng are the same argument: give only one of them")
    return rng if random_state is None else random_state


def within_limit(what: str, amount: float, limit: float, instead: str) -> None:
    """Refuse work that would grow past a documented limit."""
    if amount > limit:
        got = f"{amount:,.0f}" if amount < 1e15 else "far more"
        raise ValueError(f"{what} is limited to {limit:,.0f}, got {got}; {instead}")


def read_only(values: Array) -> Array:
    """A view for users of an array that kernels keep using."""
    view = values.view()
    view.flags.writeable = False
    return view


def call_on_array(name: str, function: Callable[[Array], Any], x: Array) -> Array:
    """Call a user's function on a flat copy of x, and check the shape of the answer."""
    with np.errstate(all="ignore"):
        try:
            answer = function(x.flatten())
        except (TypeError, ValueError) as error:
            raise TypeError(
                f"{name} must take a numpy array and work elementwise, but it raised: {error}"
            ) from error
    values = real_array(f"the result of {name}", answer)
    if values.shape not in ((x.size,), ()):
        raise ValueError(f"{name} must return shape {(x.size,)} like its input, got {values.shape}")
    return np.array(np.broadcast_to(values, x.size)).reshape(x.shape)

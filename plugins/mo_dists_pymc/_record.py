"""How lifetimes were recorded: `censored`, `entry` and `lower`, checked against the data.

What is known when the model is built is checked then, and names the place. `pm.Data` may change,
so the log density checks it again.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.compile import SharedVariable
from pytensor.graph import Constant
from pytensor.raise_op import CheckAndRaise

from mo_dists import interface
from mo_dists.interface import NON_NEGATIVE, is_symbolic

from ._ops import Observed

RECORDED = ("censored", "entry", "lower")
_ORDER = {
    "entry": "entry must lie between 0 and the observed time",
    "lower": "lower must lie between 0 and the observed time, or be NaN",
}
_require_mask = CheckAndRaise(ValueError, "censored must hold only booleans or 0 and 1")


def known_value(value: Any) -> Any:
    """The numbers that stand in a constant or in `pm.Data` now; None for another variable."""
    if isinstance(value, SharedVariable):
        return value.get_value(borrow=True)
    return value.data if isinstance(value, Constant) else None if is_symbolic(value) else value


def require_broadcast(name: str, shape: Sequence[int | None], target: tuple[int, ...]) -> None:
    pairs = zip(shape[::-1], target[::-1], strict=False)
    if len(shape) > len(target) or any(own not in (None, 1, wanted) for own, wanted in pairs):
        raise ValueError(f"{name} must broadcast to shape {target}, got shape {tuple(shape)}")


def _checked(name: str, given: Any) -> Any:
    if name == "censored":
        return interface.mask(name, given)
    times = interface.real_array(name, given)
    bounds = np.where(np.isnan(times), 0.0, times) if name == "lower" else times
    interface.array_in(name, bounds, NON_NEGATIVE)
    return times


def record_of(given: Mapping[str, Any], dim: int, data: Any) -> dict[str, Any]:
    """The arguments that are not None, as variables with the components on their last axis."""
    record = {}
    for name, value in given.items():
        if value is None:
            continue
        if (known := known_value(value)) is not None:
            known = np.atleast_1d(_checked(name, known))
            own_shape = (*known.shape[:-1], dim)
            require_broadcast(name, known.shape, own_shape if data is None else data.shape)
            if name in _ORDER and data is not None and (known > data).any():
                at = tuple(np.argwhere(known > data)[0].tolist())
                late = np.broadcast_to(known, data.shape)[at]
                raise ValueError(f"{_ORDER[name]}, got {late} for {data[at]} at {list(at)}")
            if not is_symbolic(value):
                value = pt.constant(np.broadcast_to(known, own_shape).copy())
        record[name] = pt.atleast_1d(value)
    return record


def with_checks(value: Any, record: Mapping[str, Any]) -> dict[str, Any]:
    """A boolean `censored`, and any `entry` and `lower`, which equals the value where exact."""
    censored = record.get("censored", pt.constant(np.zeros(1, bool)))
    if censored.dtype != "bool":
        flags = pt.eq(censored, 1)
        censored = _require_mask(flags, pt.all(flags | pt.eq(censored, 0)))
    out = {"censored": censored}
    for name in filter(record.__contains__, _ORDER):
        times = pt.cast(record[name], "float64")
        if name == "lower":
            times = pt.where(pt.isnan(times) | censored, value, times)
        # A value outside the support is left to the density.
        in_order = ((times >= 0.0) & (times <= value)) | ~(value >= 0.0)
        out[name] = CheckAndRaise(ValueError, _ORDER[name])(times, pt.all(in_order))
        if name == "lower":
            out[name] = pt.where((value >= 0.0) & (value < np.inf), out[name], value)
    if "entry" in out and "lower" in out:  # nobody died before the entry
        out["lower"] = pt.where(value >= 0.0, pt.maximum(out["lower"], out["entry"]), value)
    return out


def refusing_gradients(record: Mapping[str, Any]) -> Any:
    """A zero, through which a variable in `entry` or `lower` has no gradient, rather than 0."""
    return sum(Observed(False)(record[name]) for name in _ORDER if name in record)

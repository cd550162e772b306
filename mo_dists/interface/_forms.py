"""The forms of `_likelihood`, with the draws that only the laws can give them."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._base import checks as check
from .._likelihood import forms
from .._likelihood.frailty import LEVY, SATO
from .._likelihood.shock_sets import ShockSets
from .._numerics.jit import Array
from .._numerics.parallel import Sampler
from .._numerics.rng import fill_exponential
from ..additive import Sato
from ..bernstein._gradients import ALPHA, BETA, FIELDS, KIND, SHAPE, TAG, WEIGHT
from ..hazards import Constant
from ..hazards._kernels import CONSTANT
from ..lifetimes.shock._exchangeable_mo import exchangeable_mo
from ..lifetimes.shock._extendible_gmo import extendible_gmo
from ..lifetimes.shock._extendible_mo import extendible_mo
from ..lifetimes.shock._factor_mo import FactorMO, factor_mo
from ..lifetimes.shock.samplers._listed import apply_shocks

# Lowers rows of inf to the times of death, given a form, those rows, its numbers and a generator.
Lowering = Callable[[Any, Array, Array, np.random.Generator], None]


class Form:
    """A family of lifetimes as a function of a matrix `numbers`, with derivatives.

    `numbers` has one row for all rows of data, or one for each. A form holds no variable, so it
    can be pickled. Its kernels are numba functions of C-contiguous arrays, which they only read:

    - `summarise(x, censored, *summary_tables)` gives a tuple that depends on the data alone;
    - `kills_all(numbers, *tables)` says whether every component dies surely;
    - `logpdf(numbers, given, *summary, *tables)` gives the log density of each row and its
      derivatives in that row's numbers. `given` is `readings(summary[1])` where `readings` is not
      None, and else `no_readings`.
    """

    def __init__(self, form: forms.Form, lower: Lowering) -> None:
        self._form, self._lower = form, lower
        self.dim, self.tables, self.summary_tables = form.dim, form.tables, form.summary_tables
        self.readings, self.no_readings = form.readings, form.no_readings

    @property
    def summarise(self) -> forms.Kernel:
        """The kernel that summarises data."""
        return type(self._form).summarise

    @property
    def kills_all(self) -> forms.Kernel:
        """The kernel that says whether every component dies surely."""
        return type(self._form).kills_all

    @property
    def logpdf(self) -> forms.Kernel:
        """The kernel of the log density and its gradient."""
        return type(self._form).logpdf

    def draw(self, numbers: Array, rows: int, rng: np.random.Generator) -> Array:
        """Exact draws of shape (rows, dim), for numbers that lie in their intervals."""
        numbers = np.array(numbers, float, order="C")
        if not self.kills_all(numbers, *self.tables):
            raise ValueError("some component would never die under these parameters")
        out = np.full((rows, self.dim), np.inf)
        if rows:
            with np.errstate(all="ignore"):
                self._lower(self._form, out, numbers, rng)
        return out


def draw_by_row(
    build: Callable[[Array], Any], keys: Array, shape: tuple[int, int], rng: np.random.Generator
) -> Array:
    """Draws of `build(keys[row])`, with one frozen law for each distinct row of `keys`.

    A single row of keys serves all rows. Where `build` gives None, the draws are inf.
    """
    out = np.full(shape, np.inf)
    groups: Any = [np.arange(len(out))] if len(out) else []
    if not (keys == keys[:1]).all():
        order = np.lexsort(keys.T)
        groups = np.split(order, np.flatnonzero(np.diff(keys[order], axis=0).any(axis=1)) + 1)
    for rows in groups:
        if (law := build(keys[rows[0]])) is not None:
            out[rows] = law.rvs(rows.size, rng)
    return out


def _lower_listed(
    form: forms.ShockForm, out: Array, numbers: Array, rng: np.random.Generator
) -> None:
    count = len(form.clocks.table)
    barriers = Sampler(lambda stream, out: fill_exponential(stream, out.reshape(-1)), count)
    portion = max(2**18 // count, 1)
    for start in range(0, len(out), portion):
        some = out[start : start + portion]
        own = numbers[start : start + portion] if len(numbers) > 1 else numbers
        times = np.empty((len(some), count))
        barriers.draw(times, rng.integers(2**64, size=3, dtype=np.uint64), None)
        times /= own[:, :count] + 0.0  # which turns −0 into 0
        if numbers.shape[1] > count:
            times = form.clocks.arrivals(slice(0, count), own[:, count:], times[:, None])[:, 0]
        apply_shocks(some, np.ascontiguousarray(times), *form.summary_tables)


def shock_form(shocks: Mapping[Any, Any], dim: int | None = None) -> tuple[Form, list[Any]]:
    """The form of `generalized_mo` or `marshall_olkin`, and a row of its numbers."""
    form, numbers = forms.shock_form(shocks, dim)
    return Form(form, _lower_listed), numbers


def dense_shock_form(dim: int) -> Form:
    """The form of `marshall_olkin` whose numbers are all 2^dim − 1 rates, in binary order."""
    check.within_limit("the dim of a full list of rates", dim, 20, "give the shocks as a dict")
    sets = ShockSets.of_masks(dim, np.arange(1, 2**dim))
    return Form(forms.ShockForm(sets, [Constant(1.0)] * len(sets)), _lower_listed)


def _lower_by_size(
    form: forms.SizeForm, out: Array, numbers: Array, rng: np.random.Generator
) -> None:
    # Rows that differ only by a multiple share a law, up to the last bit of a rate.
    scales = numbers.max(axis=1, keepdims=True)
    draws = draw_by_row(
        lambda rates: exchangeable_mo(**{form.name: rates}), numbers / scales, out.shape, rng
    )
    np.divide(draws, scales, out=out)


def exchangeable_form(dim: int, *, by_size: bool = False) -> Form:
    """The form of `exchangeable_mo` whose numbers are its `rates`, or its `size_rates`."""
    what = "the dim of an exchangeable law with derivatives"
    check.within_limit(what, dim, forms.MAX_EXCHANGEABLE_DIM, "an extendible law scales")
    return Form(forms.SizeForm(check.integer("dim", dim, 1), by_size), _lower_by_size)


def _lower_extendible(
    form: forms.ExtendibleForm, out: Array, numbers: Array, rng: np.random.Generator
) -> None:
    """Terms are independent, and a weight or a clock only changes the time of its term."""
    for j, tag in enumerate(form.terms.table[:, TAG]):
        own = numbers[:, FIELDS * j : FIELDS * (j + 1)]

        def build(key: Array, j: int = j, tag: int = tag) -> Any:
            if tag == LEVY:
                return extendible_mo(form.terms.psi(j, 1.0, *key), form.dim)
            return extendible_gmo(Sato(form.terms.psi(j, *key)), form.dim) if key[0] else None

        if tag == LEVY:
            levels = draw_by_row(build, own[:, [ALPHA, BETA]], out.shape, rng)
            levels /= own[:, [WEIGHT]] + 0.0
            if form.clocks.table[j, KIND] != CONSTANT:
                clock, shapes = slice(j, j + 1), own[:, [SHAPE]]
                levels = form.clocks.arrivals(clock, shapes, levels[..., None])[..., 0]
            np.minimum(out, levels, out=out)
        elif tag == SATO:
            stretches = draw_by_row(build, own[:, [WEIGHT, ALPHA, BETA]], out.shape, rng)
            clock, hurst = slice(j, j + 1), own[:, [SHAPE]]
            times = form.clocks.arrivals(clock, hurst, stretches[..., None])[..., 0]
            np.minimum(out, times, out=out)


def extendible_form(process: Any, dim: int) -> tuple[Form, list[Any]]:
    """The form of `extendible_gmo` or `extendible_mo`, and a row of its numbers."""
    form, numbers = forms.extendible_form(process, dim)
    return Form(form, _lower_extendible), numbers


def _lower_factors(
    form: forms.FactorForm, out: Array, numbers: Array, rng: np.random.Generator
) -> None:
    factors = form.terms.table[:, TAG]
    flat = form.fixed[None] if form.fixed.size else numbers[:, FIELDS * factors.size :]
    loadings = flat.reshape(len(flat), form.dim, -1)
    for j, factor in enumerate(factors):
        own, column = numbers[:, FIELDS * j : FIELDS * (j + 1)], loadings[:, :, factor]
        # A row may lack a member of the factor. Any loading serves for it, and is undone.
        members = np.flatnonzero(column.any(axis=0))
        if not members.size:
            continue
        column = np.broadcast_to(column[:, members], (len(own), members.size))
        keys = np.hstack([own[:, [ALPHA, BETA]], np.where(column > 0.0, column, 1.0)])

        def build(key: Array, j: int = j) -> FactorMO:
            return factor_mo([form.terms.psi(j, 1.0, *key[:2])], key[2:, None])

        times = draw_by_row(build, keys, (len(out), members.size), rng)
        times = np.where(column > 0.0, times / (own[:, [WEIGHT]] + 0.0), np.inf)
        out[:, members] = np.minimum(out[:, members], times)


def factor_form(factors: list[Any], dim: int, loadings: Array | None) -> tuple[Form, list[Any]]:
    """The form of `factor_mo`, and a row of its numbers.

    If `loadings` is None, the row goes on with them, as a flat (dim, factors) matrix.
    """
    form, numbers = forms.factor_form(factors, dim, loadings)
    return Form(form, _lower_factors), numbers

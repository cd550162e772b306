"""Labelled tables of every library are read alike, and matched by their labels."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from matplotlib.figure import Figure

import mo_dists as mo
import mo_dists_dask
from mo_dists import plot

LAW = mo.marshall_olkin({(0,): 1.0, (1,): 2.0, (0, 1): 0.7})
NAMES = ["treated", "control"]
DRAWS = LAW.rvs(40, 0)
LIMITS = np.random.default_rng(1).uniform(0.1, 1.0, DRAWS.shape)
X, CENSORED = np.minimum(DRAWS, LIMITS), DRAWS > LIMITS
RIGHT = LAW.logpdf(X, CENSORED)
ROWS = np.arange(100, 140)


def data_array(values, names=NAMES):
    return xr.DataArray(values, {"patient": ROWS, "eye": names}, ("patient", "eye"))


def by_name(values, names):
    return dict(zip(names, values.T, strict=True))


MAKERS = {
    "pandas": lambda values, names: pd.DataFrame(values, ROWS, names),
    "nullable": lambda values, names: pd.DataFrame(values, ROWS, names).convert_dtypes(),
    "polars": lambda values, names: pl.DataFrame(by_name(values, names)),
    "pyarrow": lambda values, names: pa.table(by_name(values, names)),
    "pyarrow of pandas": lambda values, names: pa.table(pd.DataFrame(values, ROWS, names)),
    "xarray": data_array,
    "dataset": lambda values, names: data_array(values, names).to_dataset("eye"),
    "records": lambda values, names: np.rec.fromarrays(values.T, names=names),
}
table = pytest.fixture(params=MAKERS, name="table")(lambda request: MAKERS[request.param])


@pytest.mark.parametrize("names", [["control", "treated"], ["Control", "Treated"]])
def test_columns_are_matched_by_name(table, names):
    x, censored = table(X, NAMES), table(CENSORED[:, ::-1], names)
    assert np.array_equal(LAW.logpdf(x, censored), RIGHT)
    assert np.array_equal(LAW.logpdf(MAKERS["pandas"](X, NAMES), censored), RIGHT)
    assert np.array_equal(LAW.sf(x), LAW.sf(X))
    fitted = mo.marshall_olkin.fit(x, censored=censored)
    assert fitted.params == mo.marshall_olkin.fit(X, censored=CENSORED).params


def test_columns_of_other_names_must_be_in_order(table):
    x = table(X, NAMES)
    assert np.array_equal(LAW.logpdf(x, table(CENSORED, ["lost_treated", "lost_control"])), RIGHT)
    with pytest.raises(ValueError, match="another order"):
        LAW.logpdf(x, table(CENSORED, ["Lost control", "Lost treated"]))


def test_booleans_are_no_times(table):
    with pytest.raises(TypeError, match="booleans in column 0"):
        mo.marshall_olkin.fit(table(CENSORED, NAMES))


def test_rows_are_matched_by_index():
    x, censored = (pd.DataFrame(values, ROWS, NAMES) for values in (X, CENSORED))
    shuffled, order = x.sort_values("treated"), np.argsort(X[:, 0])
    assert np.array_equal(LAW.logpdf(shuffled, censored), RIGHT[order])
    assert np.array_equal(mo_dists_dask.logpdf(LAW, shuffled, censored).compute(), RIGHT[order])
    assert np.array_equal(
        LAW.cdf(shuffled, lower_limit=x / 2), LAW.cdf(X, lower_limit=X / 2)[order]
    )
    whole_rows = LAW.logpdf(X, CENSORED[:, :1])[order]
    assert np.array_equal(LAW.logpdf(shuffled, censored["treated"]), whole_rows)
    with pytest.raises(ValueError, match="must have the index of x"):
        LAW.logpdf(shuffled, censored.reset_index(drop=True))


def test_a_series_names_components():
    x, flags = pd.DataFrame(X, ROWS, NAMES), pd.Series({"control": True, "treated": False})
    right = LAW.logpdf(X, [False, True])
    assert np.array_equal(LAW.logpdf(x, flags), right)
    assert LAW.logpdf(x.iloc[0], flags) == right[0]


def test_xarray_is_matched_by_dimension_and_coordinate():
    x, censored = data_array(X), data_array(CENSORED)
    mixed = censored.isel(patient=slice(None, None, -1), eye=[1, 0])
    for mask in (mixed, mixed.T, mixed.rename(eye="side")):
        assert np.array_equal(LAW.logpdf(x, mask), RIGHT)
    by_patient = mixed.sel(eye="treated", drop=True)
    assert np.array_equal(LAW.logpdf(x, by_patient), LAW.logpdf(X, CENSORED[:, :1]))
    assert np.array_equal(LAW.logpdf(x.expand_dims(chain=3), mixed.T), [RIGHT] * 3)
    with pytest.raises(ValueError, match="must have the dimensions"):
        LAW.logpdf(x, mixed.expand_dims(chain=1))


def test_missing_and_wrong_cells_of_arrow_tables():
    gap = {"a": [1.0, None], "b": [2, 3]}
    for frame in (pa.table(gap), pl.DataFrame(gap)):
        assert np.array_equal(LAW.sf(frame), [LAW.sf([1, 2]), np.nan], equal_nan=True)
    with pytest.raises(TypeError, match=r"'n/a' in row 1, column 1 \('b'\)"):
        LAW.sf(pa.table({"a": [1.0, 2.0], "b": ["1.5", "n/a"]}))


def test_plots_read_tables(table):
    x, ax = table(np.where(X > 0.5, np.nan, X), NAMES), Figure().subplots()
    assert plot.pair(x, -1, 0, ax=ax).get_xlabel() == "control"
    with pytest.raises(ValueError, match="no missing value"):
        plot.fit(LAW, x, nan_policy="raise", ax=ax)

"""Reading lifetimes as they were recorded."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import mo_dists as mo
from mo_dists import LifetimeData

INF, NAN = np.inf, np.nan
X = np.array([[2.0, 3.0], [1.0, 5.0], [4.0, 4.0]])
LONG = {
    "id": ["b", "a", "b", "c", "a"],
    "side": ["r", "l", "l", "r", "r"],
    "t": [3.0, 1.0, 2.0, 4.0, 5.0],
    "dead": [1, 1, 1, 1, 0],
    "age": [30.0, 50.0, 30.0, 35.0, 50.0],
}
PAIRS = mo.marshall_olkin([1.0, 1.0, 0.5])


def assert_bounds(data, lower, upper):
    assert_array_equal(data.lower, lower)
    assert_array_equal(data.upper, upper)


def test_each_kind_of_cell_has_its_bounds():
    data = LifetimeData(
        [[2.0, 3.0, NAN, NAN], [0.0, INF, 4.0, 1.0]],
        event=[[1, 0, NAN, 0], [1, 1, 1, 1]],
        lower=[[0.25, NAN, NAN, NAN], [NAN, 7.0, 4.0, 1.0]],
        resolution=[1.0, 1.0, 0.0, 1.0],
        entry=[[0.5, 1.0, NAN, 2.0], [0.0, 1.0, 4.0, 1.25]],
        nan_policy="omit",
    )
    assert_bounds(data, [[0.5, 3, 0, 2], [0, 7, 4, 1.25]], [[2, INF, INF, INF], [0.5, INF, 4, 1.5]])
    assert repr(data) == (
        "<LifetimeData: 2 rows of 4 components; 1 exact death, 3 deaths in intervals, 2 censored, "
        "2 missing; delayed entry>"
    )


def test_tables_are_matched_by_their_labels():
    times = pd.DataFrame(X, index=[7, 8, 9], columns=["left", "right"])
    data = LifetimeData(
        times,
        event=(times < 5).iloc[::-1, ::-1],
        entry=pd.Series([0.3, 0.2, 0.1], [9, 8, 7]),
        resolution=pd.Series({"right": 1.0, "left": 0.0}),
        weights=pd.Series([3, 2, 1], [9, 8, 7]),
        covariates=pd.Series([True, False, False], [9, 8, 7], name="treated"),
    )
    assert_bounds(data, [[2, 2.5], [1, 5], [4, 3.5]], [[2, 3.5], [1, INF], [4, 4.5]])
    assert_array_equal(data.entry[:, 1], [0.1, 0.2, 0.3])
    assert_array_equal(data.weights, [1, 2, 3])
    assert_array_equal(data.covariates[None].values, [[0], [0], [1]])
    assert data.covariates[None].names == ("treated",)
    assert list(data[pd.Series([True, False, False], [9, 8, 7])].units) == [9]


def test_xarray_is_matched_by_its_dimensions():
    xr = pytest.importorskip("xarray")
    times = xr.DataArray(X, dims=["unit", "eye"], coords={"unit": [5, 6, 7], "eye": ["l", "r"]})
    data = LifetimeData(times, event=(times < 5).T[::-1], entry=times.min("unit")[::-1] / 2)
    assert_array_equal(data.censored, X == 5)
    assert_array_equal(data.entry, [[0.5, 1.5]] * 3)
    assert_array_equal(LifetimeData(times, entry=times.T / 2).entry, X / 2)


def test_data_without_a_death_have_a_likelihood():
    np.testing.assert_allclose(PAIRS.loglik(LifetimeData(X, censored=True)), PAIRS.logsf(X))


def test_logpdf_points_to_loglik():
    with pytest.raises(TypeError, match=r"law\.loglik"):
        PAIRS.logpdf(LifetimeData(X))


@pytest.mark.parametrize("library", ["dict", "pandas", "polars", "pyarrow"])
def test_a_long_table_with_units_of_unequal_size(library):
    table = LONG
    if library != "dict":
        module = pytest.importorskip(library)
        table = (module.table if library == "pyarrow" else module.DataFrame)(LONG)
    data = LifetimeData.from_long(
        table, unit="id", time="t", component="side", event="dead", covariates={(1, 0): ["age"]}
    )
    assert (list(data.units), data.components) == (["b", "a", "c"], ["l", "r"])
    assert_bounds(data, [[2, 3], [1, 5], [0, 4]], [[2, 3], [1, INF], [INF, 4]])
    assert_array_equal(data.covariates[0, 1].values, [[30], [50], [35]])
    by_line = LifetimeData.from_long(table, unit="id", time="t")
    assert_array_equal(by_line.times, [[3, 2], [1, 5], [4, NAN]])


@pytest.mark.parametrize("label", ["R", "r ", "\uff52"])
def test_a_component_in_two_spellings_gets_a_note(label):
    table = LONG | {"side": ["r", "l", "l", label, "r"]}
    (note,) = LifetimeData.from_long(table, unit="id", time="t", component="side").notes
    assert note.startswith("Column 'side' holds both")


def test_rows_can_be_selected_and_copied():
    x, weights = X.copy(), np.array([1.0, 2.0, 3.0])
    data = LifetimeData(x, resolution=1, entry=0.5, weights=weights, covariates=[1, 2, 4])
    expected = PAIRS.loglik(data)
    x[:], weights[:] = 9.0, 0.0
    for rows in (slice(1, None), [2, 2, 0], X[:, 0] > 1, [-1]):
        assert_array_equal(PAIRS.loglik(pickle.loads(pickle.dumps(data[rows]))), expected[rows])
    with pytest.raises(TypeError, match="rows must be positions"):
        data[:, 0]
    with pytest.raises(ValueError, match="holds no row"):
        data[X[:, 0] > 9]


@pytest.mark.parametrize("kind", ["subtraction", "float32", "subtraction in float32"])
def test_ties_that_arithmetic_broke_are_restored(kind):
    x = PAIRS.rvs(300, random_state=0) + 0.05
    entry = np.random.default_rng(0).uniform(0, 20, x.shape)
    broken = {
        "subtraction": (x + entry) - entry,
        "float32": np.column_stack([x[:, 0].astype("f4"), x[:, 1]]),
        "subtraction in float32": (x + entry).astype("f4") - entry.astype("f4"),
    }[kind]
    data = LifetimeData(broken)
    assert_array_equal(np.diff(data.times) == 0, np.diff(x) == 0)
    assert "tie_tolerance=0" in data.notes[0]
    assert_array_equal(LifetimeData(broken, tie_tolerance=0).times, broken)


def test_one_tie_that_float32_broke_in_a_small_sample_is_restored():
    x = np.random.default_rng(0).exponential(size=(30, 2))
    x[7] = x[7, 0], np.float32(x[7, 0])
    assert np.flatnonzero(np.diff(LifetimeData(x).times) == 0).tolist() == [7]
    for apart in ([0.3, 0.3 + 1e-8], [5e6, 5e6 + 1]):  # neither looks like float32
        x[7] = apart
        assert_array_equal(LifetimeData(x).times, x)


def test_times_that_chance_brought_close_stay_apart():
    x = np.random.default_rng(0).exponential(size=(100, 1000))
    data = LifetimeData(x)
    assert_array_equal(data.times, x)
    assert not data.notes


def test_a_tolerance_of_ones_own():
    data = LifetimeData([[1.0, 1.01, 3.0, 0.0]], tie_tolerance=0.02)
    assert_array_equal(data.times, [[1.01, 1.01, 3.0, 0.0]])


@pytest.mark.parametrize("rows", [8, 30, 2000])
def test_rounded_times_get_a_note(rows):
    x = np.random.default_rng(rows).exponential(size=(rows, 2))
    rounded = np.round(x / 0.05) * 0.05
    assert "resolution=0.05" in LifetimeData(rounded).notes[0]
    assert not LifetimeData(rounded, resolution=0.05).notes
    assert not LifetimeData(x).notes


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"entry": [0.0, 2.0, 0.0]}, "entry must come before the exit, got 2.0 in row 1, column 0"),
        ({"entry": [[0, 0], [0, NAN], [0, 0]]}, "entry must be finite.*row 1, column 1"),
        ({"entry": 1.5, "resolution": 1}, "entry must come before the exit.*row 1, column 0"),
        ({"lower": 1.5}, "lower must not be above the time, got 1.5 in row 1, column 0"),
        ({"lower": -1}, "lower must be finite and at least 0"),
        ({"lower": 0.5, "censored": X == 5}, "where that is censored.*row 1, column 1"),
        ({"event": X > 1, "censored": X > 1}, "either event or censored"),
        ({"event": (X > 1) + 1}, "status == 2"),
        ({"resolution": -1}, "resolution must be finite and at least 0"),
        ({"resolution": 1e-20}, "large enough to change the time"),
        ({"weights": [1, -1, 1]}, "weights must be finite and at least 0, got -1.0 in row 1"),
        ({"weights": [1, 1]}, "a row for each of the 3 rows"),
        ({"covariates": {"a": [1, 2, 4], "b": [3, 5, 9]}}, r"column 'b' follows from \['a'\]"),
        ({"covariates": {"a": [0.1, 0.1, 0.1]}}, "column 'a' is constant"),
        ({"covariates": {"a": [1, NAN, 2]}}, r"row 1, column 0 \('a'\)"),
        ({"covariates": {(0, 2): [1, 2, 4]}}, "a shock of covariates"),
        ({"tie_tolerance": -1}, "tie_tolerance"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        LifetimeData(X, **arguments)


@pytest.mark.parametrize(
    ("columns", "arguments", "message"),
    [
        ({"side": list("rlrrr")}, {}, "unit 'b' lists component 'r' twice, in rows 0 and 2"),
        ({"age": [1, 2, 3, 4, 2]}, {"covariates": "age"}, "'age' must not vary.*'b'.*row 2; give"),
        ({"in": [0, 0, 2.5, 0, 0]}, {"entry": "in"}, r"row 2 of the table \(unit 'b'\)"),
        ({"w": [1, 1, 1, -1, 1]}, {"weights": "w"}, r"row 3 of the table \(unit 'c'\)"),
        ({"t": [1, 2, 3, NAN, 5]}, {}, "time column 't' must be known.*row 3"),
        ({"id": ["b", None, "b", "c", "a"]}, {}, "unit column 'id'.*row 1"),
        ({}, {"event": "status"}, "event must name one of the columns"),
    ],
)
@pytest.mark.parametrize("kind", [dict, pd.DataFrame])
def test_a_bad_long_table_is_named(columns, arguments, message, kind):
    with pytest.raises(ValueError, match=message):
        LifetimeData.from_long(
            kind(LONG | columns), unit="id", time="t", component="side", **arguments
        )

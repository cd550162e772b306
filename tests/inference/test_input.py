"""Data as users hold it, and input that is wrong."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mo_dists as mo
from mo_dists import bernstein as bf
from mo_dists import hazards as hz
from tests.inference.models import ONES, censor, pair

X, CENSORED = censor(np.ceil(pair(0.01, 0.02, 0.01).rvs(40, 0)), np.random.default_rng(1), 99.0)
X = np.ceil(X)
TIMES = pd.DataFrame(X, columns=["t_left", "t_right"], index=np.arange(40) + 100)
FLAGS = pd.DataFrame(CENSORED, columns=TIMES.columns, index=TIMES.index)
FITS = {
    "listed": mo.marshall_olkin.fit,
    "exchangeable": mo.exchangeable_mo.fit,
    "weibull": lambda x, **options: mo.generalized_mo.fit(x, hz.Weibull, **options),
    "general": lambda x, **options: mo.fit(pair, x, ONES, **options),
}


def changed(table, value, dtype=object):
    table = table.astype({"t_right": dtype})
    table.iloc[7, 1] = value
    return table


def read_only(x):
    return np.lib.stride_tricks.as_strided(x, writeable=False)


@pytest.mark.parametrize("fit", FITS.values(), ids=FITS)
def test_forms_of_the_same_data(fit):
    loglik = fit(X, censored=CENSORED).loglik
    for x, censored in [
        (X.tolist(), CENSORED.astype(int).tolist()),
        (X.astype(np.float32), CENSORED.astype(float)),
        (read_only(X), read_only(CENSORED)),
        (np.asfortranarray(X), np.asfortranarray(CENSORED)),
        (np.ma.masked_array(X), np.ma.masked_array(CENSORED)),
        (TIMES.to_records(index=False), FLAGS.to_records(index=False)),
        (TIMES.astype("Int64"), FLAGS.astype("boolean")),
        (TIMES.astype(object), FLAGS.astype(object)),
        (TIMES.astype("category"), FLAGS.astype("Int8")),
        (TIMES, FLAGS.iloc[::-1, ::-1]),
        (pd.DataFrame(X, columns=["x1", "x2"]), pd.DataFrame(CENSORED)),
        (TIMES.sort_values("t_left"), FLAGS.set_axis(["lost_left", "lost_right"], axis=1)),
    ]:
        assert fit(x, censored=censored).loglik == pytest.approx(loglik, rel=1e-10)


@pytest.mark.parametrize("fit", FITS.values(), ids=FITS)
def test_forms_of_a_missing_value(fit):
    gap = np.arange(80).reshape(40, 2) == 15
    loglik = fit(np.where(gap, 0.0, X), censored=CENSORED | gap).loglik
    for x, censored in [
        (np.ma.masked_array(X, gap), np.ma.masked_array(CENSORED, gap)),
        (changed(TIMES, None), FLAGS),
        (changed(TIMES, pd.NA, "Float64"), changed(FLAGS, pd.NA, "boolean")),
    ]:
        assert fit(x, censored=censored, nan_policy="omit").loglik == pytest.approx(loglik)
        with pytest.raises(ValueError, match=r"missing.* row 7.* column 1.*nan_policy='omit'"):
            fit(x, censored=censored)


PLACE = r" in row 7 \(index 107\), column 1 \('t_right'\)"


@pytest.mark.parametrize("fit", FITS.values(), ids=FITS)
@pytest.mark.parametrize(
    ("x", "censored", "error", "message"),
    [
        (changed(TIMES, "lost"), None, TypeError, "'lost'" + PLACE),
        (changed(TIMES, ">60", str), None, TypeError, "'>60'" + PLACE),
        (changed(TIMES, pd.Timestamp(2020, 1, 1)), None, TypeError, PLACE + ".*dates"),
        (TIMES.assign(t_right=pd.Timestamp(2020, 1, 1)), None, TypeError, "row 0.*t_right.*dates"),
        (TIMES.assign(t_right=pd.Timedelta(days=1)), None, TypeError, "row 0.*t_right.*unit"),
        (TIMES.assign(t_right=True), None, TypeError, "booleans in column 1"),
        ([[1.0, "2"]], None, TypeError, "'2' in row 0, column 1"),
        (changed(TIMES, -1.0), None, ValueError, "negative time, got -1.0" + PLACE),
        (changed(TIMES, np.inf), None, ValueError, "finite, got inf" + PLACE),
        (X[:, 0], None, ValueError, r"got shape \(40,\)"),
        (X[:0], None, ValueError, r"got shape \(0, 2\)"),
        (TIMES, changed(FLAGS, 2, int), ValueError, "got 2.0" + PLACE + ".*status == 1"),
        (TIMES, changed(FLAGS, 2, int).to_numpy(), ValueError, "got 2.0" + PLACE),
        (TIMES, changed(FLAGS, "yes"), TypeError, "'yes'" + PLACE),
        (TIMES, changed(FLAGS, None), ValueError, "known wherever there is a time.*" + PLACE),
        (TIMES, FLAGS.reset_index(drop=True), ValueError, "the index of data"),
        (TIMES, FLAGS.set_axis(["c_right", "c_left"], axis=1), ValueError, "another order"),
        (TIMES, FLAGS["t_left"], ValueError, r"\(40, 1\) to mark whole rows"),
        (X[:2], [True, False], ValueError, "must have the shape"),
        (X, True, ValueError, "all are censored"),
    ],
)
def test_bad_data(fit, x, censored, error, message):
    with pytest.raises(error, match=message):
        fit(x, censored=censored)


def test_a_status_among_the_times_warns():
    table = pd.DataFrame({"futime": X[:, 0], "status": 1 * ~CENSORED[:, 0]})
    for data in (table, table.assign(status=1)):
        with pytest.warns(UserWarning, match=r"column 1 \('status'\).*only 0 and 1") as caught:
            mo.marshall_olkin.fit(data)
        assert caught[0].filename == __file__
    assert mo.marshall_olkin.fit(table.assign(status=1), censored=[False, True]).success


def test_a_file_with_decimal_commas():
    table = pd.read_csv(io.StringIO("a;b\n1;2\n3;4,5\n"), sep=";")
    with pytest.raises(TypeError, match=r"'4,5' in row 1, column 1 \('b'\)"):
        mo.marshall_olkin.fit(table)


def drift(rate):
    return bf.Drift(rate)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: mo.fit(pair(1, 1, 1), X, ONES), TypeError, "build must be a function"),
        (lambda: mo.fit(pair, X, [1, 1, 1]), TypeError, "start must be a dict"),
        (lambda: mo.fit(pair, X, {}), ValueError, "at least one parameter"),
        (lambda: mo.fit(pair, X, ONES | {"l0": np.nan}), ValueError, r"start\['l0'\]"),
        (lambda: mo.fit(pair, X, ONES | {"l0": -1}), ValueError, "shocks must lie in"),
        (lambda: mo.fit(pair, X, ONES | {"l2": 1}), TypeError, "l2"),
        (lambda: mo.fit(pair, X, {"l0": np.ones(101)}), ValueError, "limited to 100"),
        (lambda: mo.fit(pair, X, ONES, bounds={"l2": (0, 1)}), ValueError, "key of bounds"),
        (lambda: mo.fit(pair, X, ONES, bounds={"l0": (2, 3)}), ValueError, "must lie within"),
        (lambda: mo.fit(pair, X, ONES, bounds={"l0": (1, 0)}), ValueError, "low < high"),
        (lambda: mo.fit(pair, X, ONES, nan_policy="drop"), ValueError, "nan_policy"),
        (lambda: mo.fit(pair, np.ones((4, 3)), ONES), ValueError, "each of the 2 components"),
        (lambda: mo.fit(drift, X, {"rate": 1}), TypeError, "a frozen law"),
        (
            lambda: mo.fit(lambda a: mo.usl_shock(a, 2), X / 999, {"a": 0.5}, censored=CENSORED),
            ValueError,
            "no likelihood for censored data",
        ),
        (
            lambda: mo.fit(lambda a: mo.usl_shock(a, 2), TIMES, {"a": 0.5}),
            ValueError,
            r"lie in \[0, 1\].*row 0.*t_left",
        ),
        (lambda: mo.marshall_olkin.fit(np.ones((4, 11))), ValueError, "limited to 10"),
        (lambda: mo.marshall_olkin.fit(X, [(0,)]), ValueError, "component 1 would never die"),
        (lambda: mo.marshall_olkin.fit(X, [(0, 2)]), ValueError, "from 0 to 1"),
        (lambda: mo.marshall_olkin.fit(X, CENSORED), TypeError, "a shock"),
        (lambda: mo.exchangeable_mo.fit(np.ones((2, 1001))), ValueError, "limited to 1,000"),
        (lambda: mo.extendible_mo.fit(X, "gamma"), TypeError, "such as bf.Gamma"),
        (lambda: mo.extendible_mo.fit(X, bf.Gamma, drift=0.1), TypeError, "True or False"),
        (lambda: mo.generalized_mo.fit(X, hz.PiecewiseConstant), TypeError, "single numbers"),
        (lambda: mo.generalized_mo.fit(X, hz.Gompertz(-1, 1)), ValueError, "unbounded hazard"),
        (lambda: mo.fit_counts(drift, [5, 5], [1, 6], {"rate": 1}), ValueError, "exceed.*row 1"),
        (lambda: mo.fit_counts(drift, [5, 5], [0.2, 1], {"rate": 1}), ValueError, "whole.*row 0"),
        (lambda: mo.fit_counts(drift, [5, 5], [1], {"rate": 1}), ValueError, "shape"),
        (lambda: mo.fit_counts(drift, [5], [1], {"rate": 1}, t=0), ValueError, "t must lie"),
        (lambda: mo.fit_counts(drift, [10**6], [1], {"rate": 1}), ValueError, "limited to 5,000"),
        (lambda: mo.fit_counts(pair, [5], [1], ONES), TypeError, "a Bernstein function"),
        (lambda: mo.goodness_of_fit(X, pair(1, 1, 1)), TypeError, "dist must be a frozen law"),
    ],
)
def test_bad_arguments(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_counts_are_matched_by_their_index():
    sizes, deaths = pd.Series([10, 90], [2001, 2002]), pd.Series([40, 10], [2002, 2001])
    result = mo.fit_counts(drift, sizes, deaths, {"rate": 1.0})
    assert result.params["rate"] == pytest.approx(np.log(2))


def test_a_scipy_distribution_serves_as_the_hazard():
    scipys, ours = (
        mo.generalized_mo.fit(X, hazard, censored=CENSORED)
        for hazard in (stats.weibull_min(2.0), hz.Weibull(2.0, 1.0))
    )
    assert scipys.params == pytest.approx(ours.params)

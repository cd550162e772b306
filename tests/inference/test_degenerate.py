"""Maxima on the boundary, ridges, and searches that fail."""

import pickle

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import OptimizeWarning

import mo_dists as mo
from mo_dists import bernstein as bf
from mo_dists import hazards as hz
from tests.inference.models import ONES, flat, pair, weibull_pair

NO_TIES = np.random.default_rng(0).exponential(size=(200, 3))
ONLY_TIES = NO_TIES[:, [0, 0, 0]]
X = pair(1.0, 2.0, 0.7).rvs(100, 1)
BEST = mo.marshall_olkin.fit(X)


def test_no_ties():
    x = NO_TIES[:, :2]
    for result in (mo.marshall_olkin.fit(x), mo.fit(pair, x, ONES)):
        assert result.success
        assert result.boundary == result.names[2:]
        rates = 1 / x.mean(axis=0)
        assert flat(result.params) == pytest.approx([*rates, 0.0], abs=0.0, rel=1e-7)
        assert flat(result.stderr) == pytest.approx([*rates / 200**0.5, np.nan], 1e-4, nan_ok=True)
        assert "boundary" in result.summary()


def test_only_ties():
    x = ONLY_TIES[:, :2]
    for result in (mo.marshall_olkin.fit(x), mo.fit(pair, x, ONES)):
        assert result.boundary == result.names[:2]
        assert flat(result.params) == pytest.approx([0.0, 0.0, 1 / x.mean()], abs=0.0, rel=1e-7)


@pytest.mark.parametrize("family", [bf.Gamma, bf.Stable, bf.Poisson, bf.Exponential, bf.Pareto])
@pytest.mark.parametrize(("x", "deaths", "ties"), [(NO_TIES, 600, 0.0), (ONLY_TIES, 200, 1.0)])
def test_a_family_tends_to_its_limit(family, x, deaths, ties):
    result = mo.extendible_mo.fit(x, family)
    assert result.success
    assert result.names[0] in result.boundary
    assert result.dist.tie_probability() == pytest.approx(ties, abs=1e-8)
    assert result.loglik == pytest.approx(-deaths * (1 + np.log(x.mean())), abs=1e-6)
    assert result.loglik == pytest.approx(result.dist.logpdf(x).sum(), abs=1e-6)


def test_a_family_tends_to_killing_beside_a_drift():
    x = np.vstack([NO_TIES[:50], ONLY_TIES[50:]])
    result = mo.extendible_mo.fit(x, bf.Gamma, drift=True)
    limit = mo.extendible_mo.fit(x, bf.Killing, drift=True)
    assert result.success
    assert result.boundary == ("a", "scale")
    assert result.dist.logpdf(x).sum() == pytest.approx(limit.loglik)
    assert result.stderr["drift"] == pytest.approx(limit.stderr["drift"])
    ends = pickle.loads(pickle.dumps(result)).conf_int()
    assert ends["drift"] == pytest.approx(limit.conf_int()["drift"], 1e-4)
    assert ends["a"][0] == ends["scale"][0] == 0.0
    at_end = mo.extendible_mo.fit(x, bf.Gamma(ends["a"][1]), drift=True)
    assert 2 * (result.loglik - at_end.loglik) == pytest.approx(3.8415, abs=0.02)


def test_a_limit_at_infinity_is_a_boundary():
    along_a_ridge = mo.fit(
        lambda c, a: mo.extendible_mo(c * bf.Gamma(a), 3), NO_TIES, {"c": 1, "a": 1}
    )
    assert along_a_ridge.boundary == ("c", "a")
    in_logs = mo.fit(lambda logs: pair(*np.exp(logs)), NO_TIES[:, :2], {"logs": np.zeros(3)})
    assert in_logs.boundary == ("logs[2]",)
    assert in_logs.stderr["logs"][:2] == pytest.approx(200**-0.5, 1e-4)


@pytest.mark.parametrize(
    ("common", "vague"),
    [
        (lambda a, b: a + b, ("a", "b")),
        (lambda a, b: a * b, ("a", "b")),
        (lambda a, b: np.sqrt(a) + np.sqrt(b), ("a", "b")),
        (lambda a, b: a, ("b",)),
    ],
)
def test_parameters_that_no_data_identify(common, vague):
    start = {"l0": 1.0, "l1": 1.0, "a": 1.0, "b": 2.0}
    result = mo.fit(lambda l0, l1, a, b: pair(l0, l1, common(a, b)), X, start)
    assert result.success
    assert result.unidentified == vague
    assert np.isnan([result.stderr[name] for name in vague]).all()
    assert result.loglik == pytest.approx(BEST.loglik)
    assert result.stderr["l0"] == pytest.approx(BEST.stderr[0,], 1e-3)


def test_shocks_that_these_data_cannot_tell_apart():
    x = np.sort(NO_TIES[:, :2])  # component 1 always dies last: alone, or of the common shock
    assert mo.marshall_olkin.fit(x).unidentified == ((1,), (0, 1))
    assert mo.fit(pair, x, ONES).unidentified == ("l1", "l01")


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_more_parameters_than_rates(dim):
    x = mo.extendible_mo(bf.Gamma(1.0) + bf.Drift(0.3) + bf.Killing(0.2), dim).rvs(500, 2)
    result = mo.extendible_mo.fit(x, bf.Gamma, drift=True, killing=True)
    assert result.success
    assert "a" in result.unidentified
    assert result.loglik == pytest.approx(mo.exchangeable_mo.fit(x).loglik)


def test_a_shape_means_nothing_without_its_jumps():
    result = mo.extendible_mo.fit(NO_TIES, bf.Gamma, drift=True)
    assert (result.boundary, result.unidentified) == (("scale",), ("a",))


def test_a_component_that_never_dies():
    result = mo.marshall_olkin.fit(NO_TIES, censored=[False, False, True])
    assert result.params[2,] == 0.0
    assert "column 2" in result.notes[0]
    assert result.dist.logpdf(NO_TIES, [False, False, True]).sum() == pytest.approx(result.loglik)


def test_a_falling_hazard_stops_gompertz_at_its_boundary():
    x = weibull_pair(0.5, 1.0, 2.0, 0.7).rvs(100, 3)
    result = mo.generalized_mo.fit(x, hz.Gompertz)
    assert (result.params["shape"], result.boundary) == (0.0, ("shape",))


def test_bounds_are_kept():
    def build(l0, l1, l01):
        assert l1 <= 1.5
        return pair(l0, l1, l01)

    result = mo.fit(build, X, ONES, bounds={"l1": (None, 1.5)})
    assert (result.params["l1"], result.boundary) == (1.5, ("l1",))


def test_an_oblique_edge_that_only_build_knows():
    def build(l0, l1, l01):
        if l0 + l1 > 2.5:
            raise ValueError("outside")
        return pair(l0, l1, l01)

    result = mo.fit(build, X, ONES)
    on_the_edge = mo.fit(lambda l0, l01: pair(l0, 2.5 - l0, l01), X, {"l0": 1.0, "l01": 1.0})
    assert result.boundary == ("l0", "l1")
    assert result.loglik == pytest.approx(on_the_edge.loglik, abs=1e-6)


@pytest.mark.parametrize("l01", [0.0, 1e-30, 1e30])
def test_a_start_on_the_boundary_or_far_away(l01):
    result = mo.fit(pair, X, ONES | {"l01": l01})
    assert result.message == "converged"
    assert result.loglik == pytest.approx(BEST.loglik)


def test_a_start_where_symmetry_makes_the_slope_vanish():
    u = mo.usl_extendible(0.2, 6).rvs(500, 4)
    result = mo.fit(lambda q: mo.usl_extendible(q, 6), u, {"q": 0.5})
    assert abs(result.params["q"] - 0.5) == pytest.approx(0.3, abs=5 * result.stderr["q"])


@pytest.mark.slow
def test_the_end_of_a_support_from_a_start_that_excludes_some_rows():
    def build(a, top):
        return mo.joint(mo.usl_shock(a, 2), stats.uniform(0.0, top))

    x = build(0.5, 7.0).rvs(50, 5)
    result = mo.fit(build, x, {"a": 0.5, "top": 1.0})
    assert result.boundary == ("top",)
    assert result.params["top"] == pytest.approx(x.max())


def test_a_kink_has_no_standard_error():
    result = mo.fit(
        lambda l0, l1, a: pair(l0, l1, 0.2 * np.exp(-abs(a - 3))), X, {"l0": 1, "l1": 1, "a": 2.2}
    )
    assert result.irregular == ("a",)
    assert result.params["a"] == pytest.approx(3.0)


@pytest.mark.slow
@pytest.mark.parametrize(
    "fit",
    [
        lambda x: mo.generalized_mo.fit(x, hz.Weibull),
        lambda x: mo.fit(weibull_pair, x, {"shape": 1.0} | ONES),
    ],
)
@pytest.mark.parametrize("time", [1.0, 3.0])
def test_an_unbounded_likelihood_is_a_failure(fit, time):
    with pytest.warns(OptimizeWarning, match="the fit failed"):
        result = fit(np.full((5, 2), time))
    assert not result.success
    assert np.isnan(flat(result.stderr)).all()
    assert result.summary().startswith("FIT FAILED")


def test_a_death_at_time_zero():
    x = np.vstack([X, [0.0, 1.0]])
    assert mo.marshall_olkin.fit(x).success
    with pytest.raises(ValueError, match=r"no death at time 0.*row 100, column 0"):
        mo.generalized_mo.fit(x, hz.Weibull)
    with pytest.warns(OptimizeWarning, match="infinite"):
        mo.fit(weibull_pair, x, {"shape": 1.0} | ONES)
    for fit in (mo.marshall_olkin.fit, mo.exchangeable_mo.fit):
        with pytest.raises(ValueError, match="no maximum"):
            fit(np.zeros((3, 2)))


def test_data_that_the_model_rules_out():
    with pytest.raises(ValueError, match=r"components \(0, 1\) at time 2 in row 1"):
        mo.marshall_olkin.fit([[1, 2], [2, 2]], [(0,), (1,)])
    with pytest.raises(ValueError, match=r"row 1 of data, \[2.0, 2.0\]"):
        mo.fit(lambda rate: pair(rate, rate, 0.0), [[1, 2], [2, 2]], {"rate": 1.0})
    with pytest.raises(ValueError, match="cannot kill exactly 2 out of 2"):
        mo.extendible_mo.fit([[1, 2], [2, 2]], bf.Drift)


def test_a_death_where_the_given_hazard_is_flat():
    with pytest.raises(ValueError, match=r"has the rate 0 at the time 0\.2 of a death"):
        mo.generalized_mo.fit([[0.2, 1.0], [2.0, 2.0]], hz.PiecewiseConstant([0.3], [0.0, 1.0]))


def test_pareto_jumps_tend_to_stable_ones():
    x = mo.extendible_mo(bf.Stable(0.95), 8).rvs(300, 3)
    result, limit = (mo.extendible_mo.fit(x, f, killing=True) for f in (bf.Pareto, bf.Stable))
    assert result.success
    assert result.boundary == ("x0", "scale", "killing")
    assert result.dist.logpdf(x).sum() == pytest.approx(limit.loglik, abs=1e-6)
    assert result.stderr["alpha"] == pytest.approx(limit.stderr["alpha"], 1e-3)


def test_one_value_in_each_row_says_nothing_about_dependence():
    x = np.where(np.arange(200)[:, None] % 3 == np.arange(3), NO_TIES, np.nan)
    assert mo.extendible_mo.fit(x, bf.Gamma, nan_policy="omit").unidentified == ("a", "scale")


def test_counts_whose_chances_underflow():
    sizes, deaths = np.array([1500, 1500]), np.array([10, 1400])
    result = mo.fit_counts(bf.Drift, sizes, deaths, {"rate": 5.0})
    assert result.params["rate"] == pytest.approx(-np.log1p(-0.47))
    assert result.loglik == pytest.approx(stats.binom.logpmf(deaths, sizes, 0.47).sum())
    with pytest.warns(OptimizeWarning, match="row 299, with 150 of 150 dead, is too unlikely"):
        mo.fit_counts(lambda c: c * bf.Poisson(1e-8), [150] * 300, [0] * 299 + [150], {"c": 1e7})


@pytest.mark.parametrize("seed", [2, 10, 12])
def test_a_maximum_beside_shapes_at_which_a_rate_reaches_zero(seed):
    x = mo.extendible_mo(bf.Stable(0.3), 4).rvs(200_000, seed)
    result = mo.extendible_mo.fit(x, bf.Stable, drift=True, killing=True)
    assert result.success
    assert not result.irregular
    alpha, error = result.params["alpha"], result.stderr["alpha"]
    assert alpha == pytest.approx(0.3, abs=5 * error)
    for other in (alpha - 0.02 * error, alpha + 0.02 * error):
        held = mo.extendible_mo.fit(x, bf.Stable(other), drift=True, killing=True)
        assert held.loglik < result.loglik

"""The pictures hold the right numbers."""

import subprocess
import sys

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mo_dists as mo
from mo_dists import bernstein as bf
from mo_dists import plot
from tests.support import ROOT, assert_frequencies, real_data

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
LAW = mo.marshall_olkin({(0,): 1.0, (1,): 0.3, (0, 1): 1.0})
PORTFOLIO = mo.extendible_mo(0.02 * bf.Stable(0.8), 30)


@pytest.fixture(autouse=True)
def _figures():
    mpl.use("agg")
    yield
    for number in plt.get_fignums():
        plt.figure(number).canvas.draw()
    plt.close("all")


def points(ax):
    return {c.get_label().split()[0]: np.asarray(c.get_offsets()) for c in ax.collections}


def steps(ax):
    return {patch.get_label(): patch.get_data().values for patch in ax.patches}


@pytest.mark.parametrize(
    "law",
    [
        LAW,
        LAW.copula(),
        LAW.survival_copula(),
        mo.joint(LAW.copula(), [stats.norm(), stats.gamma(2.0)]),
        mo.usl_shock(0.2, 5),
        mo.usl_extendible(0.6, 3).flip(),
        mo.gumbel_exponential(2.0, [1.0, 3.0]).copula(),
    ],
    ids=repr,
)
def test_the_tied_part_of_a_law_has_its_probability(law):
    drawn = points(plot.pair(law, 1, 0, size=5000, random_state=0))
    assert sum(map(len, drawn.values())) == 5000
    assert_frequencies(len(drawn.get("tied", [])), 5000, law.tie_probability())


def test_the_ties_of_a_copula_lie_on_its_curve():
    u, v = points(plot.pair(LAW.survival_copula(), random_state=0))["tied"].T
    assert_allclose(u ** (1 / 2.0), v ** (1 / 1.3))


def test_data_with_names_censoring_and_gaps():
    data = pd.DataFrame({"left": [1, 2, 3, None, 5], "right": [1, 2, 4, 4, 0]}, dtype="Float64")
    _, ax = plt.subplots()
    assert plot.pair(data, 1, 0, censored=[[0, 0], [0, 1], [0, 0], [0, 0], [0, 1]], ax=ax) is ax
    drawn = {name: rows.tolist() for name, rows in points(ax).items()}
    assert drawn == {"tied": [[1, 1]], "censored": [[2, 2]], "apart": [[4, 3]]}
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("right", "left")


def test_only_six_equal_times_of_the_retinopathy_study_are_ties():
    table = real_data("retinopathy_pairs.csv")
    events = np.column_stack([table["event_treated"], table["event_control"]])
    ax = plot.pair(np.column_stack([table["t_treated"], table["t_control"]]), censored=events == 0)
    assert len(points(ax)["tied"]) == 6


def test_pairs_puts_each_pair_in_its_cell():
    law = mo.marshall_olkin({(0,): 1.0, (1,): 1.0, (2,): 1.0, (0, 2): 1.0})
    for source in (law, law.copula(), law.rvs(200, 0)):
        grid = plot.pairs(source, size=200, random_state=0)
        assert ["tied" in points(ax) for ax in grid.flat] == [False, False, True, False]
        assert [ax.get_visible() for ax in grid.flat] == [True, False, True, True]
    assert plot.pairs(PORTFOLIO, size=10).shape == (3, 3)


def test_death_count_and_independence():
    drawn, counts = steps(plot.death_count(PORTFOLIO, 5.0)), np.arange(31)
    assert_array_equal(drawn["extendible_mo"], PORTFOLIO.death_count(5.0).pmf(counts))
    assert_allclose(drawn["independent"], stats.binom.pmf(counts, 30, -np.expm1(-0.1)))
    p, q = np.exp([-2.0, -1.3])
    unequal = steps(plot.death_count(LAW, 1.0, log=False))["independent"]
    assert_allclose(unequal, [p * q, p + q - 2 * p * q, (1 - p) * (1 - q)])


def test_a_second_death_count_keeps_the_first_in_view():
    ax = plot.death_count(PORTFOLIO, 5.0)
    plot.death_count(mo.extendible_mo(bf.Drift(1e-3), 30), 5.0, independent=False, ax=ax)
    assert ax.get_xlim() == (-0.5, 30.5)


def test_death_count_by_draws():
    loadings = 1.0 + 1e-9 * np.random.default_rng(0).random((30, 3))
    law = mo.factor_min_stable([bf.Stable(0.8) / 3] * 3, loadings, "F1")
    with pytest.raises(ValueError, match="size="):
        plot.death_count(law, 0.1)
    shares = steps(plot.death_count(law, 0.1, size=20_000, random_state=0, label="drawn"))["drawn"]
    assert_frequencies(np.rint(shares * 20_000), 20_000, PORTFOLIO.death_count(5.0).pmf(range(31)))


def test_a_loss_with_its_tranches():
    loss = mo.credit.loss(PORTFOLIO, 5.0, 2.0)
    ax = plot.loss(loss, [0, 6, 60], level=0.99)
    assert_allclose(ax.patches[-1].get_data().values, PORTFOLIO.death_count(5.0).pmf(range(31)))
    equity = loss.expect(lambda x: min(x / 6, 1))
    assert ax.patches[0].get_label() == f"0 to 6: loses {100 * equity:.3g} %"
    marks = [line.get_xdata()[0] for line in ax.lines]
    assert marks == [loss.ppf(0.99), loss.expected_shortfall(0.99)]
    pooled = plot.loss(mo.credit.loss(PORTFOLIO, 5.0, np.sqrt(np.arange(30)))).patches[-1]
    assert pooled.get_data().values.sum() == pytest.approx(1.0, rel=1e-12)
    with pytest.raises(ValueError, match="rising"):
        plot.loss(loss, [6, 0])


def test_styles_go_to_matplotlib_under_their_aliases_too():
    assert plot.pair(LAW, size=10, lw=3.0).collections[0].get_linewidth()[0] == 3.0
    assert plot.death_count(LAW, 1.0, lw=3.0).patches[-1].get_linewidth() == 3.0


def test_pickands_reaches_the_kink_and_bounds_once():
    ax = plot.pickands(LAW, label="ours")
    t, a = plot.pickands(LAW, 1, 0, ax=ax).lines[1].get_data()
    assert_allclose(a, 1 - np.minimum(t / 2.0, (1 - t) / 1.3))
    assert_allclose(a.min(), 1 - 1 / 3.3)
    assert len(ax.lines) == 3


def test_fit_draws_kaplan_meier_and_the_fitted_law():
    data = [[1.0, 1.0], [2.0, 3.0], [4.0, 3.0], [5.0, 6.0], [np.nan, 0.5]]
    censored = [[0, 1], [1, 0], [0, 0], [0, 1], [0, 0]]
    result = mo.marshall_olkin.fit(data, censored=censored, nan_policy="omit")
    ax = plot.fit(result, data, censored=censored)
    own, _, first = (line.get_ydata() for line in ax.lines if line.get_drawstyle() != "default")
    assert_allclose(own, [1, 3 / 4, 3 / 8, 0])
    assert_allclose(first, [1, 3 / 4, 3 / 8, 0])
    assert_array_equal(ax.lines[0].get_xdata(), [0, 1, 4, 5])
    t, sf = ax.lines[-1].get_data()
    assert_allclose(sf, result.dist.sf(np.column_stack([t, t])))


@pytest.mark.parametrize(
    "law", [PORTFOLIO, mo.usl_shock(0.5, 2), mo.joint(LAW.copula(), [stats.norm()] * 2)], ids=repr
)
def test_a_law_follows_its_own_draws(law):
    lines = plot.fit(law, law.rvs(4000, 0)).lines
    assert len(lines) == 2 * (min(law.dim, 4) + 1)
    for data, model in zip(lines[::2], lines[1::2], strict=True):
        t, sf = model.get_data()
        assert abs(np.interp(t, *data.get_data()) - sf).max() < 0.045  # Dvoretzky et al.: 2e-7


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: plot.pair(LAW, 0, 2), ValueError, "from -2 to 1"),
        (lambda: plot.pair(LAW, 1, 1), ValueError, "each once"),
        (lambda: plot.pair(LAW, censored=True), ValueError, "censored is for data"),
        (lambda: plot.pair([1.0, 2.0]), ValueError, "must be a table"),
        (lambda: plot.pair(LAW, ax=3), TypeError, "ax must be matplotlib axes"),
        (lambda: plot.pairs(PORTFOLIO, range(9)), ValueError, "limited to 8"),
        (lambda: plot.pairs(PORTFOLIO, [3]), ValueError, "two or more"),
        (lambda: plot.pairs(PORTFOLIO, ax=plt.gca()), ValueError, "3 by 3"),
        (lambda: plot.death_count(LAW, -1.0), ValueError, "t must lie in"),
        (lambda: plot.death_count(LAW.copula(), 0.5), TypeError, "a law of lifetimes"),
        (lambda: plot.pickands(mo.usl_shock(0.5, 2)), TypeError, "a min-stable law"),
        (lambda: plot.fit(LAW, np.ones((4, 3))), ValueError, "each of the 2 components"),
        (lambda: plot.fit(np.ones((4, 2)), LAW), TypeError, "a fit or a distribution"),
    ],
)
def test_refusals(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_matplotlib_is_loaded_on_demand_and_named_if_missing():
    code = (
        "import sys, mo_dists; assert 'matplotlib' not in sys.modules; "
        "sys.modules['matplotlib'] = None; import mo_dists.plot"
    )
    run = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert "pip install 'mo_dists[plot]'" in run.stderr.splitlines()[-1]

"""The Dask plugin, on every scheduler and on a cluster of processes."""

import importlib
import pickle
import sys
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mo_dists as mo
from mo_dists import bernstein as bf
from mo_dists import hazards as hz
from tests.support import assert_frequencies

dask = pytest.importorskip("dask")
da = pytest.importorskip("dask.array")
dmo = pytest.importorskip("mo_dists_dask")

LAW = mo.marshall_olkin({(0,): 1.0, (1,): 2.0, (2,): 0.5, (0, 1): 1.0, (0, 1, 2): 0.3})
X = LAW.rvs(60, 0)
MASK = np.random.default_rng(0).random(X.shape) < 0.3


def laws():
    return [
        LAW,
        mo.extendible_mo(bf.Stable(0.5), 7),
        mo.generalized_mo({(0,): hz.from_function(lambda t: t + t**2), (0, 1): 1.0}),
        mo.freund([1, 2, 3], [4, 5, 1]).marginal([2, 0]),
    ]


def scenario_results(law):
    x = dmo.rvs(law, 1000, chunks=300, random_state=7)
    return x, dmo.sf(law, x), dmo.logpdf(law, da.minimum(x, 0.5), censored=x > 0.5)


@pytest.mark.slow
@pytest.mark.parametrize("scheduler", ["threads", "processes", "cluster"])
def test_a_seed_gives_the_same_numbers_on_every_scheduler(scheduler):
    (expected,) = dask.compute(list(map(scenario_results, laws())), scheduler="synchronous")
    lazy = list(map(scenario_results, laws()))
    if scheduler == "cluster":
        pytest.importorskip("distributed")
        from tests.plugins.cluster import local_client

        with local_client():
            (got,) = dask.compute(lazy)
    else:
        (got,) = dask.compute(lazy, scheduler=scheduler, num_workers=2)
    for results, twins in zip(got, expected, strict=True):
        for result, twin in zip(results, twins, strict=True):
            assert_array_equal(result, twin)


def test_draws_have_the_law_and_no_chunk_shares_a_stream():
    x = dmo.rvs(LAW, (200, 300), chunks=(50, 60), random_state=0).compute().reshape(-1, 3)
    assert np.unique(x.min(axis=1)).size == len(x)
    assert_frequencies((x > [0.1, 0.2, 0.4]).all(axis=1).sum(), len(x), LAW.sf([0.1, 0.2, 0.4]))
    assert_frequencies((x[:, 0] == x[:, 1]).sum(), len(x), LAW.tie_probability())
    neighbour = dmo.rvs(LAW, (200, 300), chunks=(50, 60), random_state=1).compute()
    assert not np.intersect1d(x, neighbour).size


@pytest.mark.parametrize(
    "seed", [int, np.random.default_rng, np.random.SeedSequence, np.random.RandomState]
)
def test_kinds_of_seed(seed):
    first, again, other = (dmo.rvs(LAW, 9, 4, seed(value)).compute() for value in (1, 1, 2))
    assert_array_equal(first, again)
    assert_array_equal(first, dmo.rvs(LAW, 9, 4, rng=seed(1)))
    assert (first != other).all()


def test_an_array_is_fixed_once_it_is_made():
    rng = np.random.default_rng(0)
    for first, second in ([dmo.rvs(LAW, 9, 4, seed) for _ in range(2)] for seed in (None, rng)):
        assert_array_equal(first.compute(), first.compute())
        assert_array_equal(first[5:].compute(), first.compute()[5:])
        assert (first != second).all().compute()
    seeded = [mo.marshall_olkin(LAW.shocks, seed=3) for _ in range(2)]
    assert_array_equal(dmo.rvs(seeded[0], 9, 4), dmo.rvs(seeded[1], 9, 4))


def test_laws_that_print_alike_stay_apart():
    slow, fast = (mo.generalized_mo({(0,): hz.from_function(lambda t, c=c: c * t)}) for c in (1, 2))
    assert_allclose((dmo.rvs(slow, 9, 4, 0) / dmo.rvs(fast, 9, 4, 0)).compute(), 2.0)
    assert_allclose((dmo.logsf(fast, X[:, :1]) / dmo.logsf(slow, X[:, :1])).compute(), 2.0)


@pytest.mark.parametrize(
    ("size", "chunks", "expected"),
    [
        (10, 4, ((4, 4, 2), (3,))),
        (10, 2, ((2,) * 5, (3,))),
        (10, (4, 3), ((4, 4, 2), (3,))),
        (10, ((7, 0, 3),), ((7, 0, 3), (3,))),
        (10, "120 B", ((5, 5), (3,))),
        ((4, 5), (2, -1), ((2, 2), (5,), (3,))),
        (0, "auto", ((0,), (3,))),
        (None, "auto", ((3,),)),
    ],
)
def test_shapes(size, chunks, expected):
    x = dmo.rvs(LAW, size, chunks, 0)
    assert x.chunks == expected
    assert x.compute().shape == LAW.rvs(size).shape
    assert_array_equal(dmo.sf(LAW, x).compute(), LAW.sf(x.compute()), strict=True)


def test_automatic_chunks_do_not_depend_on_the_configuration():
    chunks = dmo.rvs(LAW, 10**8).chunks
    with dask.config.set({"array.chunk-size": "1 MiB", "array.chunk-size-tolerance": 3.0}):
        assert dmo.rvs(LAW, 10**8).chunks == chunks
    assert max(chunks[0]) * 3 * 8 <= 2**25


@pytest.mark.parametrize("name", ["sf", "logsf", "cdf", "logpdf"])
@pytest.mark.parametrize(
    "x",
    [X, X.tolist(), X[0], X[:0], X.reshape(5, 12, 3), X.astype("f4"), np.ma.array(X, mask=MASK)],
)
def test_functions_of_rows(name, x):
    expected = getattr(LAW, name)(x)
    for given in x, da.from_array(np.asanyarray(x), chunks=2, asarray=False):
        assert_array_equal(getattr(dmo, name)(LAW, given).compute(), expected)


@pytest.mark.parametrize("mask", [MASK, MASK.astype(int), MASK[0], MASK[:1], MASK[:, :1], True])
def test_censoring(mask):
    for given in mask, da.from_array(np.asarray(mask), chunks=2):
        lazy = dmo.logpdf(LAW, da.from_array(X, chunks=(7, 3)), censored=given)
        assert_array_equal(lazy.compute(), LAW.logpdf(X, mask))


def test_rows_of_unknown_number():
    x, kept = da.from_array(X, chunks=(7, 2)), X[X[:, 0] > 0.2]
    x = x[x[:, 0] > 0.2]
    assert_array_equal(dmo.logpdf(LAW, x, x > 0.5).compute(), LAW.logpdf(kept, kept > 0.5))
    assert_array_equal(dmo.logpdf(LAW, x, [1, 0, 0]).compute(), LAW.logpdf(kept, [1, 0, 0]))


def test_a_data_frame():
    frame = pytest.importorskip("pandas").DataFrame(X).astype("Float64")
    assert_array_equal(dmo.sf(LAW, frame).compute(), LAW.sf(X))


def test_a_store_is_read_only_in_chunks():
    class Store:
        shape, dtype, ndim = (10**9, 3), np.dtype(float), 2

        def __getitem__(self, index):
            block = np.broadcast_to(1.0, self.shape)[index]
            assert block.nbytes <= 2**25
            return block

    assert_array_equal(dmo.sf(LAW, Store())[-3:].compute(), LAW.sf(np.ones((3, 3))))


def test_nothing_is_held_whole():
    x = dmo.rvs(LAW, 2 * 10**6, 10**4, 0)
    total = dmo.logpdf(LAW, da.minimum(x, 1.0), x > 1.0).sum()
    LAW.logpdf(LAW.rvs(10**4), MASK[0])  # compiling takes memory too
    tracemalloc.start()
    try:
        assert np.isfinite(total.compute(scheduler="synchronous"))
        assert tracemalloc.get_traced_memory()[1] < x.nbytes / 4
    finally:
        tracemalloc.stop()
    columns = da.ones((10**8, 3), chunks=(-1, 1))
    assert max(dmo.sf(LAW, columns).chunks[0]) * 3 * 8 <= 2**25


def test_a_graph_holds_the_law_once_and_no_seed_for_each_chunk():
    law = mo.marshall_olkin({(i,): 1.0 + i for i in range(2000)})
    graph = dmo.rvs(law, 10**6, 1000, 0).dask
    assert len(graph) == 1001
    assert len(pickle.dumps(graph)) < len(pickle.dumps(law)) + 100 * 1000


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: dmo.rvs(mo.marshall_olkin, 5), TypeError, "frozen law"),
        (lambda: dmo.rvs(LAW, -5), ValueError, "size"),
        (lambda: dmo.rvs(LAW, 1e6), TypeError, "size"),
        (lambda: dmo.rvs(LAW, 5, 0), ValueError, "chunks"),
        (lambda: dmo.rvs(LAW, 5, 2.5), ValueError, "chunks"),
        (lambda: dmo.rvs(LAW, 5, "many"), ValueError, "chunks"),
        (lambda: dmo.rvs(LAW, 5, ((2, 2),)), ValueError, "chunks"),
        (lambda: dmo.rvs(LAW, 5, (2, 2)), ValueError, "together"),
        (lambda: dmo.rvs(LAW, 5, 2, "seed"), TypeError, "random_state"),
        (lambda: dmo.rvs(LAW, 5, 2, 0, rng=0), TypeError, "only one"),
        (lambda: dmo.rvs(LAW, 5, method="lfm"), ValueError, "extendible"),
        (lambda: dmo.sf(LAW, da.ones((5, 2))), ValueError, "3 components"),
        (lambda: dmo.sf(LAW, 1.0), ValueError, "3 components"),
        (lambda: dmo.logpdf(LAW, X, MASK[:5]), ValueError, "broadcast"),
        (lambda: dmo.logpdf(LAW, X[:1], MASK), ValueError, "broadcast"),
        (lambda: dmo.logpdf(LAW, X, MASK + 1).compute(), ValueError, "0 and 1"),
        (lambda: dmo.logpdf(mo.usl_shock(0.5, 3), X, MASK), TypeError, "lifetimes"),
    ],
)
def test_refusals(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_a_missing_extra_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "dask.array", None)
    monkeypatch.delitem(sys.modules, "mo_dists_dask")
    with pytest.raises(ImportError, match=r"pip install 'mo_dists\[dask\]'"):
        importlib.import_module("mo_dists_dask")


def test_a_horizon_gives_inf_to_whoever_outlives_it():
    law = mo.extendible_mo(bf.Stable(0.5), 40)
    x = dmo.rvs(law, 8000, 3000, 0, horizon=0.1).compute(scheduler="synchronous")
    assert ((x <= 0.1) | (x == np.inf)).all()
    assert (x[:, 0] <= 0.1).mean() == pytest.approx(law.marginal(0).cdf(0.1), abs=0.015)
    with pytest.raises(ValueError, match="horizon needs a law of lifetimes"):
        dmo.rvs(law.copula(), 10, horizon=0.1)

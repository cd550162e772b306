import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from mo_dists._numerics import alias, rng
from tests.support import assert_follows, assert_frequencies

KEY = np.array([1, 2, 3], np.uint64)


def seeded(block=0):
    stream = rng.new_stream()
    rng.seed_stream(stream, KEY, block)
    return stream


def test_each_lane_is_numpys_sfc64():
    stream, twins = seeded(), []
    for lane in range(rng.LANES):
        twin = np.random.SFC64()
        state = [stream[name][lane] for name in "abc"] + [stream["counter"]]
        twin.state = {**twin.state, "state": {"state": np.array(state, np.uint64)}}
        twins.append(twin)
    for _ in range(3):
        rng.refill_words(stream)
        expected = [twin.random_raw(rng.BUFFER // rng.LANES) for twin in twins]
        assert_array_equal(stream["words"], np.transpose(expected).ravel())


def test_exponentials_are_minus_the_log_of_the_uniforms():
    uniforms, exponentials = np.empty(2**18), np.empty(2**18)
    rng.fill_uniform(seeded(), uniforms)
    rng.fill_exponential(seeded(), exponentials)
    assert_allclose(exponentials, -np.log(uniforms), rtol=5e-16)
    assert_follows(uniforms, stats.uniform.cdf)


def test_extreme_words_stay_inside_the_unit_interval():
    convert = numba.njit(lambda word: rng.to_uniform(word))
    assert 0.0 < convert(np.uint64(0)) < convert(np.uint64(2**64 - 1)) < 1.0


def test_neighbouring_blocks_are_unrelated():
    draws = np.empty((3000, 64))
    for block, row in enumerate(draws):
        rng.fill_uniform(seeded(block), row)
    assert np.unique(draws).size == draws.size
    assert_follows((draws[1:] - draws[:-1]).ravel() % 1.0, stats.uniform.cdf)
    assert_follows((draws[:, 1:] - draws[:, :-1]).ravel() % 1.0, stats.uniform.cdf)


@pytest.mark.parametrize("shape", [0.03, 0.3, 0.5, 1.0, 1.5, 2.0, 7.0])
def test_gamma(shape):
    stream = seeded()
    assert_follows([rng.gamma(stream, shape) for _ in range(100_000)], stats.gamma(shape).cdf)


def test_alias_table_has_the_weights_and_never_draws_a_zero():
    weights = np.random.default_rng(0).random(50) ** 8 * (np.arange(50) % 3 > 0)
    table = np.empty(50, np.uint64)
    alias.build_alias(weights, table)
    stay = (table >> np.uint64(24)) / 2.0**40
    others = np.bincount((table & np.uint64(2**24 - 1)).astype(int), 1 - stay, 50)
    assert_allclose((stay + others) / 50, weights / weights.sum(), atol=1e-12)

    draw = numba.njit(lambda words: np.array([alias.draw_alias(table, 0, 50, w) for w in words]))
    picks = draw(np.random.SFC64(0).random_raw(200_000)).astype(int)
    assert_frequencies(np.bincount(picks, minlength=50), picks.size, weights / weights.sum())

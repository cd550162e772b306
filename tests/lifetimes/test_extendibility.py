"""Extendibility against the criteria of Mai and Scherer (2013), taken in exact arithmetic."""

import itertools
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import mo_dists as mo
from mo_dists import bernstein as bf


def determinant(rows):
    if not rows:
        return 1
    minors = ([row[:j] + row[j + 1 :] for row in rows[1:]] for j in range(len(rows)))
    return sum((-1) ** j * rows[0][j] * determinant(minor) for j, minor in enumerate(minors))


def hankel_matrices(rates):
    """The two largest matrices of Theorem 2.3."""
    d = len(rates)
    b = [sum(math.comb(d - k - 1, i) * rates[i] for i in range(d - k)) for k in range(d)]
    drops = [x - y for x, y in itertools.pairwise(b)]
    for entries in (b, drops[1:]) if d % 2 else (b[1:], drops):
        size = (len(entries) + 1) // 2
        yield [entries[i : i + size] for i in range(size)]


def semidefinite(matrix):
    return all(
        determinant([[matrix[i][j] for j in kept] for i in kept]) >= 0
        for size in range(1, len(matrix) + 1)
        for kept in itertools.combinations(range(len(matrix)), size)
    )


def extends_by_one(rates):
    """Pascal's rule leaves one number free: the first of the new row."""
    row = [0]
    for rate in rates:
        row.append(rate - row[-1])
    return max(-value for value in row[::2]) <= min(row[1::2])


@pytest.mark.slow
@pytest.mark.parametrize(("dim", "values"), [(3, (0, 1, 2, 4)), (4, (0, 1, 2, 4)), (5, (0, 1, 3))])
def test_all_small_integer_rates(dim, values):
    for rates in filter(any, itertools.product(values, repeat=dim)):
        law = mo.exchangeable_mo(rates)
        assert law.is_extendible() == all(map(semidefinite, hankel_matrices(rates))), rates
        assert law.is_extendible(by=1) == extends_by_one(rates), rates


@pytest.mark.slow
def test_one_unit_around_the_boundary():
    """Sums of a few geometric sequences lie on the boundary; a rate then moves by 1."""
    answers = []
    for dim, bases in itertools.product((6, 7), [(1, 2), (1, 3), (0, 1, 2), (1, 2, 3)]):
        for k, change in itertools.product(range(dim), (-1, 0, 1)):
            rates = [5 * sum(base**i for base in bases) + change * (i == k) for i in range(dim)]
            answers.append(mo.exchangeable_mo(rates).is_extendible())
            assert answers[-1] == all(map(semidefinite, hankel_matrices(rates))), rates
    assert 0.3 < np.mean(answers) < 0.7


def test_determinants_are_not_enough():
    rates = [1, 3, 1, 3, 1]
    for k in range(2, 6):
        margin = np.rint(mo.exchangeable_mo(rates).marginal(range(k)).rates).astype(int).tolist()
        assert all(determinant(matrix) >= 0 for matrix in hankel_matrices(margin))
    assert not mo.exchangeable_mo(rates).is_extendible()


@pytest.mark.parametrize("scale", [1e-12, 1.0, 1e12])
@pytest.mark.parametrize("ratio", [1e-12, 0.3, 1e12])
def test_the_tolerance_is_relative_to_each_rate(scale, ratio):
    rates = scale * ratio ** np.arange(3)  # λ_2² = λ_1·λ_3
    assert mo.exchangeable_mo(rates * [1, 1 + 1e-10, 1]).is_extendible()
    assert not mo.exchangeable_mo(rates * [1, 1 + 1e-8, 1]).is_extendible()


def test_finite_extensions_against_a_linear_program():
    rng, answers = np.random.default_rng(0), []
    for dim, by, _ in itertools.product((3, 5, 8), (2, 3, 7), range(8)):
        rates = rng.uniform(1, 1 + 20 / dim / by, dim)
        pascal = [
            [math.comb(by, m - k) if m >= k else 0 for m in range(dim + by)] for k in range(dim)
        ]
        answers.append(mo.exchangeable_mo(rates).is_extendible(by))
        assert answers[-1] == optimize.linprog(np.zeros(dim + by), A_eq=pascal, b_eq=rates).success
    assert 0.2 < np.mean(answers) < 0.8


@pytest.mark.parametrize(("dim", "by"), [(3, 1), (4, 9), (10, 500), (60, 3000), (5, 10**5)])
def test_shocks_of_one_size_extend_only_to_their_own_dimension(dim, by):
    size = (dim + by) // 3 + 1
    whole = [math.comb(by, size - k) if k <= size else 0 for k in range(1, dim + 1)]
    law = mo.exchangeable_mo([rate / max(whole) for rate in whole])
    assert law.is_extendible(by)
    assert law.is_extendible(by - 1)
    assert not law.is_extendible(by + 1 + by // 100)
    assert not law.is_extendible()


FUNCTIONS = [
    bf.Drift(2.0),
    bf.Killing(2.0),
    bf.Drift(1e-12) + bf.Killing(1e12),
    bf.Poisson(0.7),
    bf.Poisson(1e-12),
    0.43 * bf.Poisson(26.024956212847332),
    bf.Poisson(0.7) + 2 * bf.Poisson(0.71) + bf.Killing(1e-9),
    bf.Stable(0.03),
    bf.Gamma(1e6),
    bf.Exponential(2.0) + bf.Drift(1.0),
]


@pytest.mark.slow
@pytest.mark.parametrize("psi", FUNCTIONS, ids=repr)
@pytest.mark.parametrize("dim", [1, 2, 5, 12, 60, 256])
def test_round_trip(psi, dim):
    law = mo.exchangeable_mo(size_rates=mo.extendible_mo(psi, dim).size_rates)
    assert all(law.is_extendible(by) for by in (None, 3, 10**12))
    found = law.to_extendible()
    assert found.dim == dim
    assert_allclose(found.rates, law.rates, rtol=1e-9, atol=1e-250 * law.rates.max())


def test_the_boundary_has_one_bernstein_function():
    psi = bf.Drift(1.0) + 3 * bf.Poisson(0.7) + bf.Killing(2.0)
    found = mo.exchangeable_mo(mo.extendible_mo(psi, 9).rates).to_extendible().psi
    assert [type(part) for _, part in found.summands()] == [bf.Drift, bf.Poisson, bf.Killing]
    assert_allclose(found([0.01, 100.0]), psi([0.01, 100.0]), rtol=1e-9)


def test_a_sequence_is_allowed_its_rounding():
    sequence = 0.9 ** np.arange(10)
    assert_allclose(mo.exchangeable_mo(sequence=sequence).to_extendible().sequence, sequence)
    assert not mo.exchangeable_mo(sequence=mo.exchangeable_mo([1, 3, 1]).sequence).is_extendible()


def test_a_small_dent_in_a_high_dimension():
    rates = mo.extendible_mo(bf.Stable(0.5), 125).rates.copy()
    rates[60] *= 1 + 1e-7
    assert not mo.exchangeable_mo(rates).is_extendible()
    assert mo.exchangeable_mo(rates).is_extendible(by=1)


def test_refusals():
    law = mo.exchangeable_mo([1, 3, 1])
    assert law.is_extendible(by=0)
    with pytest.raises(ValueError, match="not extendible"):
        law.to_extendible()
    with pytest.raises(ValueError, match="by must be at least 0"):
        law.is_extendible(-1)
    with pytest.raises(TypeError, match="by must be an integer"):
        law.is_extendible(1.5)
    with pytest.raises(ValueError, match="by is limited"):
        law.is_extendible(10**13)
    with pytest.raises(ValueError, match="limited to 256"):
        mo.exchangeable_mo(size_rates=np.ones(257)).is_extendible()


@pytest.mark.parametrize("dim", [1, 2, 3, 6, 40])
@pytest.mark.parametrize("by", [0, 1, 7, 20_000])
def test_an_extension_has_the_law_for_its_margin(dim, by):
    rates = mo.extendible_mo(bf.Gamma(0.5) + bf.Drift(0.1), dim).rates
    larger = mo.exchangeable_mo(rates).extension(np.int64(by))
    assert larger.dim == dim + by
    assert_allclose(larger.marginal(range(dim)).rates, rates, rtol=1e-9)


def test_extension_by_one_follows_lemma_2_2():
    for rates in itertools.product([0, 1, 3], repeat=4):
        if not any(rates):
            continue
        sums = np.cumsum((np.array(rates) * [-1, 1, -1, 1])[::-1])[::-1]
        law = mo.exchangeable_mo(rates)
        if max(sums[0], sums[2], 0) <= min(sums[1], sums[3]):
            larger = law.extension(1).rates
            assert_allclose(larger[:-1] + larger[1:], rates, rtol=1e-9, atol=1e-200)
        else:
            with pytest.raises(ValueError, match="not extendible by 1"):
                law.extension(1)


def test_an_extendible_law_keeps_its_bernstein_function():
    larger = mo.extendible_mo.extension(997, bf.Stable(0.5), 3)
    assert (larger.psi, larger.dim) == (bf.Stable(0.5), 1000)


@pytest.mark.parametrize(
    "family", [mo.exchangeable_mo([1, 1, 1]), mo.extendible_mo(bf.Drift(1), 3)]
)
@pytest.mark.parametrize("by", [-1, 1.5, None])
def test_extension_needs_a_count(family, by):
    with pytest.raises((TypeError, ValueError), match="by must"):
        family.extension(by)


def test_listed_shocks_that_are_exchangeable():
    law = mo.exchangeable_mo([1.0, 1.2, 1.0]).to_shocks()
    assert [law.is_extendible(by) for by in (2, 20, None)] == [True, False, False]
    assert_allclose(law.extension(2).marginal([4, 0, 2]).rates, [1.0, 1.2, 1.0])
    wide = mo.marshall_olkin({(i,): 0.1 for i in range(100)} | {tuple(range(100)): 0.02})
    assert_allclose(wide.to_extendible().psi([1, 500]), [0.12, 50.02])


@pytest.mark.parametrize(
    ("shocks", "message"),
    [
        ([1.0, 2.0, 0.5], r"\(1,\) has the rate 2.0 and shock \(0,\) the rate 1.0"),
        ({(0, 1): 1.0, (0, 2): 1.0}, r"\(0, 1\) has the rate 1.0 and shock \(1, 2\) the rate 0.0"),
        ({tuple(range(500)): 1.0, tuple(range(500, 1000)): 1.0}, "the rate 0.0"),
    ],
)
def test_listed_shocks_that_differ_are_named(shocks, message):
    law = mo.marshall_olkin(shocks)
    for call in (law.is_extendible, law.to_extendible, lambda: law.extension(1)):
        with pytest.raises(ValueError, match=message):
            call()

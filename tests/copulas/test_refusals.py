"""What is no copula, or cannot be computed, is refused with the reason."""

import numpy as np
import pytest
from scipy import stats

import mo_dists as mo
from mo_dists import hazards as hz
from tests.copulas.cases import coin_diagonals, dirichlet, example_2, kinked

PAIR = mo.usl_shock(0.5, 2)
INDEPENDENT = [np.square]

BAD_VALUES = [
    (
        lambda: mo.usl_copula([np.square, lambda u: u**3]),
        r"\(a\) ν_2 .* 0\.5 to 1; \(c\) .* 0 to 1",
    ),
    (lambda: mo.usl_copula([lambda u: u**2.001]), r"\(c\) .* falls short from u = 0 to"),
    (lambda: mo.usl_copula([np.sqrt]), r"\(a\) ν_1 must not fall"),
    (lambda: mo.usl_copula([lambda u: np.maximum(2 * u - 1, 0)]), r"\(c\) .* 0 to 0\.5"),
    (lambda: mo.usl_copula([lambda u: u * (u > 0.4)]), "no copula"),
    (lambda: mo.usl_copula([lambda u: u / 2]), r"diagonals\[0\] must be 1 at u = 1, got 0.5"),
    (lambda: mo.usl_copula([np.ones_like]), r"diagonals\[0\] must be 0 at u = 0"),
    (lambda: mo.usl_copula([lambda u: np.where(abs(u - 0.5) < 0.1, np.nan, u)]), "finite"),
    (lambda: mo.usl_copula([]), "got none"),
    (lambda: mo.usl_copula(coin_diagonals(0.6, 13)), "limited to 12, got 13; usl_extendible"),
    (lambda: mo.usl_copula(INDEPENDENT, derivatives=[np.sqrt]), "derivative .* must match"),
    (lambda: mo.usl_copula(INDEPENDENT, derivatives=[]), "one entry for each of the 1"),
    (lambda: mo.usl_equal_diagonals(np.square, 3), r"dim=3 .* must not exceed δ'.* 0 to 1"),
    (lambda: mo.usl_equal_diagonals(example_2(1.0, 5), 6), "must not exceed"),
    (lambda: mo.usl_equal_diagonals(np.sqrt, 2), "must not fall"),
    (lambda: mo.usl_equal_diagonals(1.1, 3), r"diagonal must lie in \[0, 1\], got 1.1"),
    (lambda: mo.usl_equal_diagonals(0.5, 1), "dim must be at least 2"),
    (lambda: mo.usl_shock(0.51, 3), "at most 1/2"),
    (lambda: mo.usl_shock(np.nan, 3), "g must lie in"),
    (lambda: mo.usl_shock(lambda u: u**0.50001, 3), "must not exceed g"),
    (lambda: mo.usl_shock(kinked, 5), r"dim=5 .* must not exceed g\(u\), .* 0\.7 to 1"),
    (lambda: mo.usl_shock(lambda u: 1 - u * (1 - u) / 4, 2), r"g must not fall.* 0 to 0\.5"),
    (lambda: mo.usl_shock(np.ones_like, 10**6), "limited to 100,000"),
    (lambda: mo.usl_extendible(1.2, 3), "q must lie in"),
    (lambda: mo.usl_extendible(stats.norm(), 3), r"q must live on \[0, 1\]"),
    (lambda: mo.usl_extendible(stats.uniform(), 10**6), "limited to 20,000"),
    (lambda: mo.usl_extendible(0.5, 3, mo.usl_shock(0.1, 3)), "bivariate upper semilinear"),
    (lambda: mo.usl_extendible(0.5, 3, PAIR.flip()), "bivariate upper semilinear"),
    (lambda: mo.usl_extendible(0.5, 3, mo.marshall_olkin([1, 2, 1]).copula()), "bivariate"),
    (lambda: mo.exgmo_copula([np.sqrt, lambda u: u]), r"\(iv\) H_\(2, 1\).* to 1"),
    (lambda: mo.exgmo_copula([lambda u: u**0.9, np.ones_like]), r"H_\(3, 0\)"),
    (lambda: mo.exgmo_copula([np.square]), "between u and 1, but is 0.25 at u = 0.5"),
    (lambda: mo.exgmo_copula([0.9, 0.1]), "Theorem 1.1 .* size 3 a negative rate"),
    (lambda: mo.exgmo_copula(dirichlet(1.0, 13)), "limited to 12"),
    (lambda: mo.joint(PAIR, [stats.norm()]), "2 components, got 1"),
    (lambda: mo.joint(PAIR, [stats.norm(), stats.poisson(1)]), r"margins\[1\] must be a contin"),
    (lambda: mo.joint(PAIR, stats.norm(0, -1)), "valid parameters"),
    (lambda: mo.joint(PAIR, stats.t(2)).cov(), "finite variance"),
    (lambda: PAIR.rvs(method="esm"), "use method='auto'"),
    (lambda: PAIR.flip().cdf([0.5]), "2 components"),
]
BAD_TYPES = [
    (lambda: mo.usl_copula(np.square), "diagonals must be a list"),
    (lambda: mo.usl_copula([0.5]), r"diagonals\[0\] must be a function"),
    (lambda: mo.usl_copula([lambda u: min(u, 1.0)]), "must take a numpy array"),
    (lambda: mo.usl_shock("0.5", 2), "g must be a number or a function"),
    (lambda: mo.usl_shock(0.5, 2.0), "dim must be an integer"),
    (lambda: mo.usl_shock(0.5, 2, derivative=np.sqrt), "goes with a function"),
    (lambda: mo.usl_extendible(np.sqrt, 2), "number or a scipy distribution"),
    (lambda: mo.usl_extendible(0.5, 2, base=np.square), "base must be a copula"),
    (lambda: mo.exgmo_copula([np.sqrt, 0.3]), r"distortions\[1\] must be a function"),
    (lambda: mo.joint(mo.exchangeable_mo([1, 1]), stats.norm()), "copula must be a copula"),
    (lambda: mo.joint(PAIR, [stats.norm(), 1.0]), r"margins\[1\] must be a scipy"),
]
OUT_OF_REACH = [
    (lambda: mo.joint(mo.usl_shock(np.sqrt, 2).flip(), stats.t(3)).cov(), "within 1e-15"),
    (lambda: mo.exgmo_copula(np.diff(np.sqrt(np.arange(1, 126)))), "124 powers .* extendible_mo"),
    (lambda: mo.usl_shock(lambda u: (1 + u**0.5) / 2, 2).flip().pdf([1e-50, 1e-40]), "of g"),
    (lambda: mo.exgmo_copula([lambda u: (1 + u**0.5) / 2]).pdf([1e-50, 1e-40]), "lost in"),
    (lambda: mo.usl_copula(INDEPENDENT).logsf([1 - 1e-14] * 2), "rounding of the diagonals"),
    (lambda: mo.usl_copula(INDEPENDENT).flip().logpdf([1e-12, 1e-13]), "rounding of the diagonals"),
    (lambda: mo.usl_shock(lambda u: u, 2).flip().logsf([1 - 1e-14] * 2), "rounding of g"),
    (lambda: mo.exgmo_copula([lambda u: u]).logsf([1 - 1e-14] * 2), "too far in the tail"),
    (lambda: mo.usl_shock(lambda u: np.sqrt(u.astype("f4")), 2), "noisy"),
    (lambda: mo.generalized_mo({(0, 1): hz.Weibull(1e-3, 1)}).copula().rvs(), "does not resolve"),
    (lambda: mo.generalized_mo({(0, 1): stats.uniform(1)}).copula().logsf([0, 1 - 1e-16]), "tail"),
    (lambda: mo.usl_extendible(stats.beta(3e3, 3e3), 9999).logpdf([0.5] * 9999), "1e-300"),
]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("error", "call", "message"),
    [
        pytest.param(error, call, message, id=message)
        for error, table in (
            (ValueError, BAD_VALUES),
            (TypeError, BAD_TYPES),
            (mo.AccuracyError, OUT_OF_REACH),
        )
        for call, message in table
    ],
)
def test_refusal(error, call, message):
    with pytest.raises(error, match=message):
        call()

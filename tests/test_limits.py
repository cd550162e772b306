"""Large laws fit in little memory, and each stated limit refuses before it takes any."""

import subprocess
import sys

import pytest

from tests.support import ROOT

# A script runs its set-up, calls `cap` with the bytes that it may still take, and goes on.
PRELUDE = """
import resource
import numpy as np
from scipy import stats
import mo_dists as mo
from mo_dists import additive, bernstein as bf

def cap(allowance):
    used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + allowance,) * 2)
"""
REFUSALS = """
for call in CALLS:
    try:
        eval(call)
    except ValueError as error:
        print(error)
"""

SHOCK_MODELS = """
psi = bf.Stable(0.5)
big = mo.extendible_mo(psi, 10**6)
chain = mo.marshall_olkin({(i, i + 1): 1.0 for i in range(999)})
loadings = np.random.default_rng(0).uniform(0.5, 1.5, (10_000, 50))
loadings[:, 1:] *= np.arange(10_000)[:, None] % 49 == np.arange(49)
factors = mo.factor_mo([psi] + [bf.Gamma(1.0)] * 49, loadings)
sato = mo.extendible_gmo(additive.Sato(bf.Gamma(1.0)), 10**5)
factors.logpdf(factors.rvs(1))  # compiled, and scipy loaded, before the cap
big.marginal(0)
cap(2**29)
for law in (big, factors, sato):
    assert np.isfinite(law.logpdf(law.rvs(4, 0))).all()
"""
SHOCK_CALLS = [
    "big.generator()",
    "big.decrement_matrix()",
    "big.death_set_generator()",
    "big.cov()",
    "big.cdf(np.ones(10**6))",
    "big.death_count(1.0)",
    "big.order_statistic(3)",
    "big.to_shocks()",
    "big.rvs(method='mdcm')",
    "big.rvs(method='esm')",
    "big.rvs(method='mdsm')",
    "chain.cdf(np.ones(1000))",
    "chain.death_count(1.0)",
    "chain.death_set_generator()",
    "mo.extendible_mo(psi, 22).death_set_generator()",
    "factors.cdf(np.ones(10_000))",
    "factors.to_shocks()",
    "factors.death_count(1.0)",
    "sato.to_shocks()",
    "mo.exchangeable_mo(size_rates=np.ones(10**5)).sf(np.ones(10**5))",
    "mo.exchangeable_mo(sequence=np.ones(10**5))",
    "mo.generalized_mo.from_sf(big.sf, 10**6)",
]

OTHER_LAWS = """
psi, ones = bf.Stable(0.5), np.ones(10**5)
smooth, gumbel = mo.min_stable(psi, 10**5, "F1"), mo.gumbel_exponential(2.0, ones)
loaded = mo.factor_min_stable([psi], np.c_[1:10_001], "F2")
stiff = mo.freund(np.full(12, 1e-30), np.full(12, 1e30))
rates = mo.exchangeable_mo(size_rates=np.ones(257))
big = [mo.usl_shock(1e-7, 10**6), mo.usl_equal_diagonals(0.5, 10**6), mo.usl_extendible(0.7, 10**6)]
big += [mo.joint(big[0], stats.norm()), smooth, gumbel]
for law in big:  # compiled before the cap
    law.marginal([0, 1]).logsf(law.marginal([0, 1]).rvs(2, 0))
stiff.sf(np.full(12, 1e-40))
cap(3 * 2**27)
for law in big:
    assert np.isfinite(law.logsf(law.rvs(2, 0))).all()
"""
OTHER_CALLS = [
    "mo.usl_copula([np.square] * 40)",
    "mo.exgmo_copula([np.sqrt] * 40)",
    "mo.exgmo_copula(ones)",
    "mo.usl_shock(np.ones_like, 10**9)",
    "mo.usl_equal_diagonals(np.positive, 10**9)",
    "mo.usl_extendible(stats.uniform(), 10**9)",
    "big[0].cov()",
    "big[3].cov()",
    "loaded.copula().cov()",
    "mo.joint(mo.usl_extendible(0.7, 201), [stats.norm(i) for i in range(201)]).cov()",
    "mo.freund(ones[:40], ones[:40])",
    "mo.markov_lifetimes({((), (0,)): 1.0}, 40)",
    "mo.markov_lifetimes({((), (10**12,)): 1.0})",
    "stiff.cdf(np.full(12, 1e30))",
    "rates.is_extendible()",
    "rates.to_extendible()",
    "rates.marginal([0, 1, 2]).is_extendible(by=10**13)",
    "smooth.logpdf(ones)",
    "smooth.cdf(ones)",
    "smooth.copula().cdf(ones / 2)",
    "smooth.cov()",
    "smooth.death_count(1.0)",
    "loaded.cov()",
    "loaded.death_count(1.0)",
    "gumbel.logpdf(ones)",
    "gumbel.cdf(ones)",
    "mo.gumbel_exponential(1e3, [1.0, 10.0]).death_count(1.0)",
]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="caps memory the Linux way")
@pytest.mark.parametrize(
    ("script", "calls"),
    [(SHOCK_MODELS, SHOCK_CALLS), (OTHER_LAWS, OTHER_CALLS)],
    ids=["shocks", "others"],
)
def test_under_a_memory_cap(script, calls):
    command = [sys.executable, "-c", f"CALLS = {calls}{PRELUDE}{script}{REFUSALS}"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, timeout=600)
    assert done.returncode == 0, done.stderr
    messages = done.stdout.splitlines()
    assert len(messages) == len(calls), messages
    assert all("is limited to" in message and ";" in message for message in messages), messages

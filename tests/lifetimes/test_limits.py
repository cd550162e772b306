"""Large laws fit in little memory, and each stated limit refuses before it takes any."""

import subprocess
import sys

import pytest

from tests.support import ROOT

CAPPED = """
import resource
import numpy as np
import mo_dists as mo
from mo_dists import additive, bernstein as bf

psi = bf.Stable(0.5)
big = mo.extendible_mo(psi, 10**6)
chain = mo.marshall_olkin({(i, i + 1): 1.0 for i in range(999)})
loadings = np.random.default_rng(0).uniform(0.5, 1.5, (10_000, 50))
loadings[:, 1:] *= np.arange(10_000)[:, None] % 49 == np.arange(49)
factors = mo.factor_mo([psi] + [bf.Gamma(1.0)] * 49, loadings)
sato = mo.extendible_gmo(additive.Sato(bf.Gamma(1.0)), 10**5)
factors.logpdf(factors.rvs(1))  # compiled, and scipy loaded, before the cap
big.marginal(0)

used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**29,) * 2)
for law in (big, factors, sato):
    assert np.isfinite(law.logpdf(law.rvs(4, 0))).all()
for call in CALLS:
    try:
        eval(call)
    except ValueError as error:
        print(error)
"""
CALLS = [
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


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory the Linux way")
def test_under_a_memory_cap():
    command = [sys.executable, "-c", f"CALLS = {CALLS}{CAPPED}"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, timeout=600)
    assert done.returncode == 0, done.stderr
    messages = done.stdout.splitlines()
    assert len(messages) == len(CALLS)
    assert all("is limited to" in message and ";" in message for message in messages), messages

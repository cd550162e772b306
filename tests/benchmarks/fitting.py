"""Fits, as multiples of one `logpdf` of their rows.

The exchangeable shortcuts get 100,000 rows at d = 125, and `mo.fit` gets 5,000 rows.
"""

from functools import partial

import numpy as np

import mo_dists as mo
from mo_dists import bernstein as bf
from mo_dists import hazards as hz

from .timing import ratio

# The law of the data, and the family and options of its extendible fit.
CASES = {
    "Gamma": (bf.Gamma.from_tail_dependence(0.5), bf.Gamma, {}),
    "Stable": (bf.Stable.from_tail_dependence(0.5), bf.Stable, {}),
    "Exponential + drift": (
        bf.Exponential.from_tail_dependence(0.5, by="drift"),
        bf.Exponential,
        {"drift": True},
    ),
    "Gamma + drift + killing": (
        bf.Gamma(1.0) + bf.Drift(0.2) + bf.Killing(0.05),
        bf.Gamma,
        {"drift": True, "killing": True},
    ),
    "Pareto": (bf.Pareto(0.5, 0.1), bf.Pareto, {}),
}

SHOCKS = [*((i,) for i in range(10)), *((i, i + 1) for i in range(9)), tuple(range(10))]


def shared_shape(shape, rates):
    return own_shapes(np.full(len(rates), shape), rates, SHOCKS)


def own_shapes(shapes, rates, shocks=SHOCKS[:9] + SHOCKS[-1:]):
    return mo.generalized_mo(dict(zip(shocks, map(hz.Weibull, shapes, rates), strict=True)))


def in_logs(logs):
    return shared_shape(np.exp(logs[0]), np.exp(logs[1:]))


def one_factor(scale, drift, loadings):
    columns = np.column_stack([loadings, np.ones(len(loadings))])
    return mo.factor_mo([scale * bf.Gamma(1.0), bf.Drift(drift)], columns)


def mixture(weights):
    """Jumps that kill 5 %, 10 %, ... of the living."""
    jumps = (weights[k] * bf.Poisson(-np.log1p(-k / 20)) for k in range(1, 20))
    return mo.extendible_mo(sum(jumps, bf.Drift(weights[0])), 125)


RATES = np.linspace(0.3, 1.5, 20)
# A user's `build` and the true parameters. Every search starts from ones, or in logs from zeros.
BUILDS = {
    "20 Weibull shocks, one shape": (shared_shape, {"shape": 1.5, "rates": RATES}),
    "the same, two rates at 0": (
        shared_shape,
        {"shape": 1.5, "rates": np.where(np.isin(np.arange(20), (12, 19)), 0.0, RATES)},
    ),
    "the same, in logarithms": (in_logs, {"logs": np.log([1.5, *RATES])}),
    "10 Weibull shocks, own shapes": (own_shapes, {"shapes": RATES[10:], "rates": RATES[::2]}),
    "a factor with 18 loadings": (one_factor, {"scale": 2.0, "drift": 0.3, "loadings": RATES[2:]}),
    "exchangeable, 20 sizes": (mo.exchangeable_mo, {"size_rates": RATES}),
    "extendible, 20 weights": (mixture, {"weights": RATES}),
}


def general_fits():
    print("| `build` | parameters | `mo.fit` | target |")
    print("| --- | --- | --- | --- |")
    for name, (build, truth) in BUILDS.items():
        law = build(**truth)
        x = law.rvs(5000, 0)
        start = {
            key: np.full(np.shape(value), 1.0 * (key != "logs")) for key, value in truth.items()
        }
        cost = ratio(partial(mo.fit, build, x, start), partial(law.logpdf, x), 5)
        print(f"| {name} | {sum(map(np.size, truth.values()))} | {cost:.0f} | 300 |")


def shortcuts():
    print("| data | `exchangeable_mo.fit` | `extendible_mo.fit` | target |")
    print("| --- | --- | --- | --- |")
    for name, (psi, family, options) in CASES.items():
        law = mo.extendible_mo(psi, 125)
        x = law.rvs(100_000, 0)
        fits = (
            partial(mo.exchangeable_mo.fit, x),
            partial(mo.extendible_mo.fit, x, family, **options),
        )
        ratios = [f"{ratio(fit, partial(law.logpdf, x), 9):.1f}" for fit in fits]
        print(f"| {name} | {' | '.join(ratios)} | 5 |")


def main():
    shortcuts()
    print()
    general_fits()


if __name__ == "__main__":
    main()

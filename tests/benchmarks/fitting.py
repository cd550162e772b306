"""Exchangeable fits of 100,000 rows at d = 125, as multiples of one `logpdf` of those rows."""

from functools import partial

import mo_dists as mo
from mo_dists import bernstein as bf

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


def main():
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


if __name__ == "__main__":
    main()

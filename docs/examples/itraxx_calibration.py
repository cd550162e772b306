"""Calibrate a Bernstein function to iTraxx tranche quotes, beside the Gaussian copula.

The quotes are those of iTraxx Europe S8, maturing on 20 December 2012, on 22 October 2007. They
come from the data of QuantLet's SFEbaseCorr.
"""

import numpy as np
from scipy import optimize, stats

import mo_dists as mo
from mo_dists import bernstein as bf
from mo_dists import credit

NAMES, RATE, RECOVERY, INDEX_SPREAD = 125, 0.03, 0.4, 37.2416e-4
MATURITY = 1886 / 365
TIMES = np.arange(MATURITY, 0.0, -0.25)[::-1]
POINTS = np.array([0.0, 0.03, 0.06, 0.09, 0.12, 0.22])
QUOTES = np.array([20.45, 131.7, 59.0, 37.48, 22.7])  # upfront % at 500 bp, then spreads in bp

curve = credit.curve_from_spreads([MATURITY], [INDEX_SPREAD], RATE, recovery=RECOVERY)


def as_quoted(legs):
    return np.append(100 * legs.upfront(0.05)[0], 1e4 * legs.spread[1:])


def marshall_olkin(alpha, weight):
    psi = weight * bf.Stable(alpha) + bf.Drift(1.0 - weight)
    law = mo.extendible_mo(psi, NAMES).with_margins(curve)
    return as_quoted(credit.tranche(law, POINTS[:-1], POINTS[1:], TIMES, RATE, recovery=RECOVERY))


def gaussian(correlation):
    """The same legs under the one-factor Gaussian copula."""
    factor, weights = np.polynomial.hermite_e.hermegauss(80)
    barriers = stats.norm.isf(np.exp(-curve(TIMES)))[:, None]
    chances = stats.norm.cdf((barriers - correlation**0.5 * factor) / (1 - correlation) ** 0.5)
    defaults = np.arange(NAMES + 1)
    counts = weights @ stats.binom.pmf(defaults, NAMES, chances[..., None]) / weights.sum()
    filled = ((1 - RECOVERY) * defaults / NAMES - POINTS[:-1, None]) / np.diff(POINTS)[:, None]
    lost, spans = filled.clip(0, 1) @ counts.T, np.diff(TIMES, prepend=0.0)
    paid = np.diff(lost, prepend=0.0) * np.exp(-RATE * (TIMES - spans / 2))
    annuity = ((1 - lost) * np.exp(-RATE * TIMES) + paid / 2) @ spans
    return as_quoted(credit.Legs(paid.sum(axis=1), annuity))


print(f"{'':45}{'0-3 %':>8}{'3-6 %':>8}{'6-9 %':>8}{'9-12 %':>8}{'12-22 %':>8}   error")
print(f"{'market':45}" + "".join(f"{quote:8.2f}" for quote in QUOTES))
for name, model, start in [
    ("Stable plus drift", marshall_olkin, [0.5, 0.5]),
    ("Gaussian copula", gaussian, [0.3]),
]:
    found = optimize.least_squares(
        lambda x, model=model: model(*x) / QUOTES - 1, start, bounds=(0.01, 1.0)
    )
    quotes = "".join(f"{quote:8.2f}" for quote in model(*found.x))
    print(f"{f'{name} at {found.x.round(3)}':45}{quotes}{np.sqrt(np.mean(found.fun**2)):8.1%}")

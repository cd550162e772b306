"""Intensities of jumps, each with the built-in process that it is."""

import functools

import numpy as np

from mo_dists import additive
from mo_dists import bernstein as bf
from mo_dists import hazards as hz
from tests.lifetimes.cases import STEPS, growing_jumps


def dirichlet(t, u):
    left = 2.0 * np.exp(-t)
    return left * np.exp(-left * u) / -np.expm1(-u)


def stable(t, u):
    return 2.0 * t * 0.5 * u**-1.5 / np.sqrt(np.pi)


def steps(t, u):
    return np.where(t <= 0.3, 1.0, np.where(t <= 0.9, 0.0, 0.5)) * np.exp(-u)


DENSITIES = {
    "sato": (growing_jumps, 4 * additive.Sato(bf.Gamma(1.0))),
    "dirichlet": (dirichlet, additive.Dirichlet(2.0, 1.0)),
    "stable": (stable, additive.TimeChanged(bf.Stable(0.5), hz.Weibull(2.0, 1.0))),
    "steps": (steps, additive.TimeChanged(bf.Exponential(1.0), STEPS)),
}


@functools.cache
def pair(name):
    """The process from the density, which keeps its tables, and the built-in one."""
    density, built_in = DENSITIES[name]
    return additive.from_levy(density), built_in

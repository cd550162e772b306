"""Measures on [0, inf] as a few positive point masses: a Gauss rule on each of some panels.

Such a rule integrates what is smooth on each panel as the measure itself does, however rough the
measure is. So laws can be convolved again and again without growing.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from .doubles import SAFE_MIN
from .jit import Array, kernel

_EXHAUSTED = 1e-14  # a recurrence coefficient below this, on a panel of width 1, is rounding


class Rule(NamedTuple):
    """∫ f ≈ weights @ f(nodes)."""

    nodes: Array
    weights: Array


_legendre = functools.cache(np.polynomial.legendre.leggauss)


def gauss_legendre(low: Array, width: Array, order: int) -> Rule:
    """The rule of each of some cells, along a new last axis."""
    nodes, weights = _legendre(order)
    half = 0.5 * width[..., None]
    return Rule(low[..., None] + half * (nodes + 1.0), half * weights)


@kernel
def _by_panel(nodes: Array, weights: Array, edges: Array) -> tuple[Array, Array, Array]:
    """The masses in the order of their panels, and where each panel starts among them.

    Panel k ends with `edges[k]`, and one more lies beyond. It is quick for long rising runs.
    """
    panels, starts, panel = np.empty(nodes.size, np.int64), np.zeros(edges.size + 2, np.int64), 0
    for i in range(nodes.size):
        while panel < edges.size and nodes[i] > edges[panel]:
            panel += 1
        while panel > 0 and nodes[i] <= edges[panel - 1]:
            panel -= 1
        panels[i] = panel
        starts[panel + 1] += 1
    for k in range(edges.size + 1):
        starts[k + 1] += starts[k]
    places, x, w = starts.copy(), np.empty(nodes.size), np.empty(nodes.size)
    for i in range(nodes.size):
        x[places[panels[i]]], w[places[panels[i]]] = nodes[i], weights[i]
        places[panels[i]] += 1
    return x, w, starts


@kernel
def _jacobi_matrix(x: Array, w: Array, out: Array) -> tuple[float, float, float]:
    """Stieltjes's recurrence for masses on one panel, moved to the mean 0 and the width 1.

    It overwrites its arguments, and returns the mass, the mean and the width.
    """
    mass, mean, low, high = 0.0, 0.0, np.inf, 0.0
    for i in range(x.size):
        mass, low, high = mass + w[i], min(low, x[i]), max(high, x[i])
    if not mass > SAFE_MIN:
        return 0.0, 0.0, 0.0
    for i in range(x.size):
        mean += x[i] * (w[i] / mass)
    if high == low:
        return mass, low, 0.0
    now, before, diagonal, beside = w, np.zeros(x.size), 0.0, 0.0
    for i in range(x.size):
        x[i], now[i] = (x[i] - mean) / (high - low), math.sqrt(w[i] / mass)
    scale = 1.0  # which normalises `now`
    for k in range(1, min(len(out), x.size)):
        square, moment = 0.0, 0.0
        for i in range(x.size):
            current = now[i] * scale
            following = (x[i] - diagonal) * current - beside * before[i]
            before[i], now[i] = current, following
            square += following * following
            moment += following * following * x[i]
        if square < _EXHAUSTED**2:
            break
        beside, diagonal = math.sqrt(square), moment / square
        out[k, k], out[k, k - 1], scale = diagonal, beside, 1.0 / beside
    return mass, mean, high - low


@kernel
def _jacobi_matrices(x: Array, w: Array, starts: Array, order: int) -> tuple[Array, Array]:
    matrices, summary = np.zeros((starts.size - 1, order, order)), np.zeros((3, starts.size - 1))
    for k in range(starts.size - 1):
        own = slice(starts[k], starts[k + 1])
        summary[0, k], summary[1, k], summary[2, k] = _jacobi_matrix(x[own], w[own], matrices[k])
    return matrices, summary


def compressed(rule: Rule, edges: Array, order: int) -> Rule:
    """At most `order` rising nodes between two edges (Golub and Welsch 1969).

    `edges` rise from 0, which keeps its own mass. All mass past the last edge goes to inf.
    """
    x, w, starts = _by_panel(rule.nodes, rule.weights, edges)
    beyond = w[starts[-2] :].sum()
    matrices, summary = _jacobi_matrices(x, w, starts[:-1], order)
    mass, mean, width = summary[:, summary[0] > 0.0, None]
    places, vectors = np.linalg.eigh(matrices[summary[0] > 0.0])
    nodes = np.append(np.maximum(mean + width * places, 0.0), np.inf)
    weights = np.append(mass * vectors[:, 0] ** 2, beyond)
    return Rule(nodes[weights > SAFE_MIN], weights[weights > SAFE_MIN])


@kernel
def _pairs_of_one(nodes: Array, weights: Array) -> tuple[Array, Array]:
    count, at = nodes.size * (nodes.size + 1) // 2, 0
    x, w = np.empty(count), np.empty(count)
    for i in range(nodes.size):
        for j in range(i + 1):
            x[at], w[at] = nodes[i] + nodes[j], weights[i] * weights[j] * (1.0 + (j < i))
            at += 1
    return x, w


def convolved(first: Rule, second: Rule) -> Rule:
    """The masses of the sum, one for each pair."""
    if first is second:
        return Rule(*_pairs_of_one(*first))
    nodes, weights = first.nodes[:, None] + second.nodes, first.weights[:, None] * second.weights
    return Rule(nodes.ravel(), weights.ravel())


def joined(*rules: Rule) -> Rule:
    """The sum of some measures."""
    return Rule(*map(np.concatenate, zip(Rule(np.zeros(0), np.zeros(0)), *rules, strict=True)))

"""Draws of a law against its own exact probabilities."""

import numpy as np

from tests.support import assert_frequencies


def assert_draws_follow(draws, law):
    points = np.quantile(draws, np.random.default_rng(0).uniform(0.0, 1.2 / law.dim, (12, law.dim)))
    assert_frequencies([(draws > x).all(axis=1).sum() for x in points], len(draws), law.sf(points))
    for pair in ([0, 1], [1, law.dim - 1]):
        two, own = law.marginal(pair), draws[:, pair]
        late = np.quantile(own, [[0.5, 0.5], [0.9, 0.2], [0.0, 0.95]])
        counts = [(own[:, 0] == own[:, 1]).sum(), *((own > x).all(axis=1).sum() for x in late)]
        assert_frequencies(counts, len(own), [two.joint_death_probability(), *two.sf(late)])

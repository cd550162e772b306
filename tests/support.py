"""What tests of every part share."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

ROOT = Path(__file__).parent.parent
# The chance that one statistical comparison rejects a right law. Ten thousand of them leave a
# change of seeds a 1 % chance of a false alarm.
FALSE_ALARM = 1e-6


def real_data(name):
    """A table of other people's data, which the project does not ship."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"the third-party data set {name} is not beside the checkout")
    return np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8")


def frequency_p_values(counts, trials, probabilities):
    """Two-sided exact binomial p-values."""
    law = stats.binom(trials, np.clip(probabilities, 0.0, 1.0))
    return 2 * np.minimum(law.cdf(counts), law.sf(np.asarray(counts) - 1))


def assert_frequencies(counts, trials, probabilities):
    """Events that were seen `counts` times in `trials` have these probabilities."""
    p_values = frequency_p_values(counts, trials, probabilities)
    assert np.all(p_values > FALSE_ALARM), (np.divide(counts, trials), probabilities, p_values)


def assert_follows(sample, cdf):
    """A sample of numbers has this continuous distribution function."""
    assert stats.kstest(sample, cdf).pvalue > FALSE_ALARM

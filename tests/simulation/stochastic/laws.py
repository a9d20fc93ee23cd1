"""Comparing samples with known laws and with each other."""

import numpy as np
from scipy import stats

EXACT = ["direct", "next-reaction", "optimized-direct", "sorting-direct", "composition-rejection"]
APPROXIMATE = ["tau-leap", "slow-scale", "hybrid", "langevin"]


def assert_drawn_from(sample, law):
    """The Dvoretzky-Kiefer-Wolfowitz bound, at a level of 1e-4."""
    values, counts = np.unique(sample, return_counts=True)
    gap = np.abs(counts.cumsum() / len(sample) - law.cdf(values)).max()
    assert gap < np.sqrt(np.log(2e4) / (2 * len(sample)))


def assert_same_law(sample, other):
    assert stats.ks_2samp(sample, other, method="asymp").pvalue > 1e-4

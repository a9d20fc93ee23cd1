"""Running means and variances of an ensemble.

Blocks of runs are merged by the pairwise update of Chan, Golub and LeVeque (The American
Statistician, 1983), which does not lose the variance of large counts to cancellation.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


class Moments(NamedTuple):
    runs: int
    mean: Floats
    squares: Floats  # the sum of squared deviations from the mean

    @classmethod
    def of(cls, block: Floats) -> Moments:
        """The moments over the first axis."""
        deviations = block - block[0]  # so that equal runs have exactly no spread
        shift = deviations.mean(axis=0)
        deviations -= shift
        return cls(
            len(block), block[0] + shift, np.einsum("i...,i...->...", deviations, deviations)
        )

    def merged(self, other: Moments) -> Moments:
        runs = self.runs + other.runs
        gap = other.mean - self.mean
        return Moments(
            runs,
            self.mean + gap * (other.runs / runs),
            self.squares + other.squares + gap**2 * (self.runs * other.runs / runs),
        )

    @property
    def std(self) -> Floats:
        """The sample standard deviation; zero for one run."""
        return np.sqrt(self.squares / max(self.runs - 1, 1))

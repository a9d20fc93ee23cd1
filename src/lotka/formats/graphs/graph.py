"""What the readers of networks return."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Graph(NamedTuple):
    nodes: Sequence[Hashable]
    edges: NDArray[np.int32]  # a row of two positions in `nodes` for each
    weights: NDArray[np.float64] | None
    is_directed: bool
    notices: Sequence[str] = ()

"""Telling whether the rows or the columns of a matrix sum to one.

Sums are tried against three tolerances in turn, and the first that either direction meets decides:
the rounding of arithmetic; 1e-9; and the rounding of a printed table, which is reported. A table
whose entries have at most d decimals, d >= 2, may be off by half of the last decimal for each
entry of a sum that is not zero, and never by more than 0.02.
"""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from lotka.checking.chains.matrices import Locator
from lotka.errors import InputError, LotkaWarning

_MOST_ROUNDING = 0.02
_SINGLE_PRECISION = 1e-6


def readings(
    matrix: Any, states: Sequence[str], orientation: str | None, locate: Locator
) -> dict[str, Any]:
    """For each orientation that fits, the probabilities from row to column."""
    if orientation not in (None, "rows", "columns"):
        raise InputError(f"orientation must be 'rows' or 'columns', not {orientation!r}.")
    both = {"rows": matrix, "columns": sparse.csr_array(matrix.T)}
    sums = {name: each.sum(axis=1) for name, each in both.items()}
    counts = {name: np.diff(each.indptr) for name, each in both.items()}
    half = _last_decimal(matrix.data) / 2
    misfits = {}
    for is_reported, least, per_entry in (
        (False, 1e-14, 2e-16),
        (False, 1e-9, 0.0),
        (True, _SINGLE_PRECISION, half),
    ):
        for name in both:
            tolerance = least + np.minimum(counts[name] * per_entry, _MOST_ROUNDING)
            misfits[name] = np.flatnonzero(np.abs(sums[name] - 1) > tolerance)
        fitting = [n for n in both if not misfits[n].size and orientation in (None, n)]
        if fitting:
            if is_reported:
                _report_rounding(fitting[0], sums[fitting[0]], states)
            return {name: _scaled(both[name], sums[name]) for name in fitting}
    name = orientation or min(both, key=lambda n: misfits[n].size)
    first = int(misfits[name][0])
    other = "columns" if name == "rows" else "rows"
    if not misfits[other].size:
        remedy = f"The {other} do sum to 1: leave the orientation out, or give '{other}'."
    elif any(np.allclose(each, 100, rtol=_MOST_ROUNDING) for each in sums.values()):
        remedy = "If these are percentages, write them with % or divide them by 100."
    else:
        remedy = "Correct it: either every row or every column must sum to 1."
    count = misfits[name].size
    raise InputError(
        f"{name[:-1]} '{states[first]}' sums to {sums[name][first]:.10g}, not 1"
        f"{f' ({count} of the {len(states)} {name} are off)' if count > 1 else ''}. {remedy}",
        locate(first, None) if name == "rows" else locate(None, first),
    )


def _last_decimal(values: Any) -> float:
    """The unit that the values were rounded to, or 0 if they show none."""
    bounded = np.minimum(values, 2)
    units = (10.0**-d for d in range(2, 9) if np.abs(bounded.round(d) - bounded).sum() < 1e-12)
    return next(units, 0.0)


def _scaled(matrix: Any, sums: Any) -> Any:
    scaled = matrix.copy()
    scaled.data /= np.repeat(sums, np.diff(matrix.indptr))
    return scaled


def _report_rounding(name: str, sums: Any, states: Sequence[str]) -> None:
    worst = int(np.abs(sums - 1).argmax())
    warnings.warn(
        f"{name[:-1]} '{states[worst]}' sums to {sums[worst]:.10g}, which rounding of its entries"
        f" can explain. Each {name[:-1]} was divided by its sum.",
        LotkaWarning,
        stacklevel=4,
    )

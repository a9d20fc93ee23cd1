"""What a caller gives as a matrix, to a sparse array of probabilities with named states."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from lotka.errors import InputError, Place, did_you_mean

#: Where a row and a column were written; None stands for all of either.
Locator = Callable[[int | None, int | None], Place | None]


def nowhere(row: int | None, column: int | None) -> None:
    """The locator of a matrix that came from no file."""


def named_matrix(
    matrix: Any, states: Iterable[object] | None, locate: Locator
) -> tuple[Any, tuple[str, ...]]:
    if isinstance(matrix, str) or hasattr(matrix, "__fspath__"):
        raise InputError("expected a matrix, not text or a path. To read a file use load_chain.")
    labels = None
    if hasattr(matrix, "columns") and hasattr(matrix, "index"):
        matrix, labels = _from_frame(matrix)
    entries = _square(matrix)
    n = entries.shape[0]
    if isinstance(states, str) or not isinstance(states, Iterable | None):
        raise InputError(f"states must be a list of names, not {states!r}.")
    names = tuple(map(str, (labels or range(n)) if states is None else states))
    if len(names) != n:
        raise InputError(f"the matrix has {n} states, but {len(names)} names. Give one for each.")
    check_distinct(names, locate(None, None))
    wrong = np.flatnonzero(~(np.isfinite(entries.data) & (entries.data >= 0)))
    if wrong.size:
        row, column, value = (part[wrong[0]] for part in (entries.row, entries.col, entries.data))
        is_rate = row == column and value < 0
        raise InputError(
            f"the entry in row '{names[row]}', column '{names[column]}' is {value:g}. Give"
            f" probabilities from 0 to 1{', not rates' if is_rate else ''}.",
            locate(row, column),
        )
    result = sparse.csr_array(entries)
    result.eliminate_zeros()
    return result, names


def _square(matrix: Any) -> Any:
    try:
        array = matrix if sparse.issparse(matrix) else np.asarray(matrix)
        if array.dtype.kind == "c":
            raise TypeError
        array = array.astype(float)
    except (TypeError, ValueError, OverflowError):
        raise InputError("the matrix must be rows of real numbers, all of one length.") from None
    if array.ndim != 2 or array.shape[0] != array.shape[1] or not array.shape[0]:
        raise InputError(
            f"the matrix has the shape {array.shape}. Give one row and one column for each state."
        )
    return sparse.coo_array(array)


def _from_frame(frame: Any) -> tuple[Any, list[str]]:
    rows, columns = ([str(label) for label in axis] for axis in (frame.index, frame.columns))
    counting = [str(i) for i in range(len(rows))]
    if len(rows) != len(columns) or (counting in (rows, columns) and set(rows) != set(columns)):
        return frame.to_numpy(), columns if rows == counting else rows
    return frame.to_numpy()[:, column_order(rows, columns, None)], rows


def check_distinct(names: Sequence[str], place: Place | None) -> None:
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(f"{count} states are called '{name}'. Give each its own name.", place)


def column_order(rows: Sequence[str], columns: Sequence[str], place: Place | None) -> list[int]:
    """For the label of each row, the column that has it too, in any letter case."""
    check_distinct(rows, place)
    check_distinct(columns, place)
    fold = str.casefold if len({name.casefold() for name in rows}) == len(rows) else str
    positions = {fold(name): j for j, name in enumerate(columns)}
    for name in rows:
        if fold(name) not in positions:
            hint = did_you_mean(name, set(columns) - set(rows))
            raise InputError(
                f"there is a row '{name}', but no such column. Give both the same labels.{hint}",
                place,
            )
    return [positions[fold(name)] for name in rows]

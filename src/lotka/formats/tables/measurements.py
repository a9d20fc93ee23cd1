"""Measured time courses: a column of times or dates, and a column for each thing measured."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Collection, Sequence
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lotka.errors import InputError, Place, did_you_mean
from lotka.formats.examples import data_example
from lotka.formats.tables.dates import read_dates, readings
from lotka.formats.tables.numerals import is_missing
from lotka.formats.tables.reading import read_table
from lotka.formats.tables.table import Cell, split_header

_SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400, "weeks": 604800}
_SECONDS["years"] = 31557600
_TIME_WORDS = ("time", "t", "date", "datetime", "timestamp")
_SPAN_WORDS = ("day", "week", "month", "year", "hour", "minute", "second", "step", "generation")
_SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|mean|average)\b", re.IGNORECASE)
_UNIT = re.compile(r"(.+?)\s*(\([^()]*\)|\[[^\[\]]*\])|(.+?) / .+")


class Measurements(NamedTuple):
    """In order of time, which may repeat. NaN is a missing value."""

    source: str
    time: NDArray[np.float64]
    columns: dict[str, NDArray[np.float64]]
    time_label: str
    notices: tuple[str, ...]


class _Grid(NamedTuple):
    source: str
    headings: list[str]
    columns: list[list[Cell]]
    lines: Sequence[int]


def without_unit(heading: str) -> str:
    """`X` of `X (mM)`, `X [mM]` or `X / mM`."""
    match = _UNIT.fullmatch(heading.strip())
    return (match[1] or match[3]) if match else heading.strip()


def find_heading(wanted: str, headings: Sequence[str]) -> str:
    for plain in (str, without_unit, str.lower, lambda text: without_unit(text).lower()):
        if len(found := [h for h in headings if plain(h) == plain(wanted)]) == 1:
            return found[0]
    advice = did_you_mean(wanted, headings) or f" It has: {', '.join(headings)}."
    raise InputError(f"the data has no column '{wanted}'.{advice}")


def _cell(value: Any) -> Cell:
    if isinstance(value, str):
        try:
            return None if is_missing(value.strip()) else float(value)
        except ValueError:
            return value
    if value is None or str(value) in ("NaT", "<NA>", "--"):
        return None
    if isinstance(value, date | np.datetime64):
        return value if isinstance(value, datetime) else str(value)
    try:
        return None if math.isnan(value) else float(value)
    except TypeError:
        return str(value)


def _cells(heading: str, values: Any) -> list[Cell]:
    if np.ndim(values) != 1:
        raise InputError(f"the column '{heading}' must be one list of values. Give a single run.")
    if isinstance(values, np.ndarray) and values.dtype.kind in "fiu":
        return [x if x == x else None for x in values.astype(float).tolist()]
    return [_cell(value) for value in values]


def _file_grid(path: Any, sheet: str | int | None) -> _Grid:
    table = read_table(path if os.path.isfile(path) else data_example(path) or path, sheet)
    headings, body = split_header(table)
    if headings is None:
        raise InputError(
            "the columns have no headings. Add a first line such as: time,S,I", table.place(0)
        )
    columns = [[row[j] for row in body.cells] for j in range(len(headings))]
    return _Grid(os.fspath(path), [h.strip() for h in headings], columns, body.lines)


def _grid(data: Any, sheet: str | int | None) -> _Grid:
    if isinstance(data, str | os.PathLike):
        return _file_grid(data, sheet)
    if not hasattr(data, "keys"):
        raise InputError(
            f"data must be a path, a data frame, a mapping of arrays or a result; got {data!r:.60}."
        )
    if hasattr(data, "to_frame") and not hasattr(data, "columns"):
        data = data.to_frame()
    pairs = list(data.items()) if hasattr(data, "items") else [(key, data[key]) for key in data]
    if hasattr(data, "columns"):
        index = data.index
        if index.name or (type(index).__name__ != "RangeIndex" and not _times_among(pairs)):
            pairs.insert(0, (index.name or "time", index))
    elif not hasattr(data, "items"):
        pairs.insert(0, ("time", data.time))
    headings = [str(heading).strip() for heading, _ in pairs]
    columns = [_cells(heading, values) for heading, values in pairs]
    if len(lengths := {len(column) for column in columns}) != 1:
        sizes = ", ".join(f"{h} has {len(c)}" for h, c in zip(headings, columns, strict=True))
        raise InputError(f"the data needs columns of one length; {sizes or 'it has none'}.")
    return _Grid("data", headings, columns, range(1, lengths.pop() + 1))


def _times_among(pairs: Sequence[tuple[Any, Any]]) -> list[int]:
    """The columns whose heading says that they hold times, the likeliest first."""
    words = [without_unit(str(heading)) for heading, _ in pairs]
    plain = [re.split(r"[ _]", word.lower())[0].removesuffix("s") for word in words]
    ranked = [j for word in _TIME_WORDS + _SPAN_WORDS for j, p in enumerate(plain) if p == word]
    # `T` is a common variable, and `t_cells` is no time.
    return [j for j in ranked if plain[j] != "t" or words[j] == "t" or (words[j], j) == ("T", 0)]


def _is_date(cell: Cell) -> bool:
    return isinstance(cell, datetime) or (isinstance(cell, str) and bool(readings(cell)))


def _time_column(grid: _Grid, time: str | None) -> int:
    if time is not None:
        return grid.headings.index(find_heading(str(time), grid.headings))
    named = _times_among(list(zip(grid.headings, grid.columns, strict=True)))
    for j in named or (
        j for j, column in enumerate(grid.columns) if any(map(_is_date, column[:3]))
    ):
        return j
    raise InputError(
        f"none of the columns ({', '.join(grid.headings)}) is called time or holds dates."
        " Name the one that holds the times with time= (the flag --time).",
        Place(grid.source),
    )


def _decoded(heading: str, cells: list[Any]) -> list[Any]:
    """Under the heading "date", numbers such as 19780122, or a spreadsheet's 28512, are dates."""
    if not heading.lower().startswith("date") or not all(isinstance(c, float) for c in cells):
        return cells
    if all(10_000 < cell < 80_000 for cell in cells):
        return [datetime(1899, 12, 30) + timedelta(cell) for cell in cells]
    if all(1e7 < cell < 3e7 for cell in cells):
        return [f"{cell // 10_000:.0f}/{cell // 100 % 100:.0f}/{cell % 100:.0f}" for cell in cells]
    return cells


def _elapsed(
    cells: list[Any], places: list[Place], dates: str | None, origin: Any, unit: str | None
) -> tuple[list[float], str]:
    """The times, and for dates what they are counted in and from."""
    if all(isinstance(cell, float) for cell in cells):
        zero = _cell(0 if origin is None else origin)
        if not isinstance(zero, float) or unit is not None:
            raise InputError("the times are numbers, so origin must be one, and unit left out.")
        return [cell - zero for cell in cells], ""
    if not any(map(_is_date, cells)):
        cell, place = next(x for x in zip(cells, places, strict=True) if isinstance(x[0], str))
        raise InputError(f"'{cell}' is not a time. Write a number, or a date as 1978-01-22.", place)
    if (unit := unit or "days") not in _SECONDS:
        raise InputError(f"unit must be one of {', '.join(_SECONDS)}; got {unit!r}.")
    given = [] if origin is None else [origin]
    written = [c if isinstance(c, datetime) else str(c) for c in cells + given]
    moments, _ = read_dates(written, places + [Place("origin")] * len(given), dates)
    first = moments.pop() if given else min(moments)
    label = f"{unit} since {first.isoformat(' ').removesuffix(' 00:00:00')}"
    return [(moment - first).total_seconds() / _SECONDS[unit] for moment in moments], label


def read_measurements(
    data: Any,
    *,
    time: str | None = None,
    dates: str | None = None,
    origin: Any = None,
    unit: str | None = None,
    sheet: str | int | None = None,
    ignore: Collection[str] = (),
) -> Measurements:
    """From a path, a data frame, a mapping of arrays or a result."""
    grid = _grid(data, sheet)
    clock, notices = _time_column(grid, time), []
    ignored = {find_heading(heading, grid.headings) for heading in ignore}
    rows = []
    for i, when in enumerate(grid.columns[clock]):
        if isinstance(when, float) or _is_date(when):
            rows.append(i)
            continue
        cells = [column[i] for column in grid.columns]
        if not any(isinstance(cell, float) for cell in cells):
            continue  # units, or the headings again
        if any(isinstance(cell, str) and _SUMMARY.match(cell) for cell in cells):
            notices.append(f"line {grid.lines[i]} sums up the others, and was left out.")
        elif when is None:
            place = Place(grid.source, grid.lines[i])
            raise InputError("this row has values but no time. Give it one, or remove it.", place)
        else:
            rows.append(i)
    places = [Place(grid.source, grid.lines[i]) for i in rows]
    whens = _decoded(grid.headings[clock], [grid.columns[clock][i] for i in rows])
    times, label = _elapsed(whens, places, dates, origin, unit)
    if not np.isfinite(times).all():
        raise InputError("the times must be finite.", Place(grid.source))
    if label:
        notices.append(f"t is in {label}. Change that with origin and unit.")
    order, columns = np.argsort(times, kind="stable"), {}
    for j, (heading, column) in enumerate(zip(grid.headings, grid.columns, strict=True)):
        cells = [column[i] for i in rows]
        if j == clock or heading in ignored:
            continue
        if not any(isinstance(cell, float) for cell in cells):
            notices += [f"the column '{heading}' has no numbers, and was left out."] * bool(heading)
            continue
        if not heading and cells in ([*range(len(cells))], [*range(1, len(cells) + 1)]):
            continue  # the row numbers of pandas or R
        for cell, place in zip(cells, places, strict=True):
            if cell is not None and not (isinstance(cell, float) and math.isfinite(cell)):
                raise InputError(
                    f"'{cell}' in the column '{heading}' is not a number. Correct it, leave the"
                    " cell empty, or ignore the column.",
                    place,
                )
        if heading in columns or not heading:
            problem = (
                f"two columns are headed '{heading}'" if heading else "a column has no heading"
            )
            raise InputError(f"{problem}. Give each a name of its own.", Place(grid.source))
        columns[heading] = np.array(cells, float)[order]
    if not columns:
        raise InputError("there are no measurements beside the times.", Place(grid.source))
    label = label or grid.headings[clock]
    return Measurements(grid.source, np.array(times)[order], columns, label, tuple(notices))

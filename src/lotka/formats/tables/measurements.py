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
from lotka.formats.tables.dates import has_zone, is_time_of_day, months_since, read_dates, readings
from lotka.formats.tables.numerals import is_missing
from lotka.formats.tables.reading import read_table
from lotka.formats.tables.table import Cell, split_header

_SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400, "weeks": 604800}
_SECONDS |= {"months": 2629800, "years": 31557600}
_MONTHS = {"months": 1, "years": 12}
_TIME_WORDS = ("time", "t", "date", "datetime", "timestamp")
_SPAN_WORDS = ("day", "week", "month", "year", "hour", "minute", "second", "step", "generation")
_SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|mean|average)\b", re.IGNORECASE)
_UNIT = re.compile(r"(.+?)\s*(\([^()]*\)|\[[^\[\]]*\])|(.+?) / .+")


#: Arrays and data frames can also hold durations.
_Entry = Cell | timedelta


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
    columns: Sequence[Sequence[_Entry]]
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


def _cell(value: Any) -> _Entry:
    if isinstance(value, str):
        try:
            return None if is_missing(value.strip()) else float(value)
        except ValueError:
            return value
    if value is None or str(value) in ("NaT", "<NA>", "--"):
        return None
    if isinstance(value, np.timedelta64):
        return timedelta(microseconds=int(value.astype("m8[us]").astype(np.int64)))
    if isinstance(value, timedelta):
        return value
    value = getattr(value, "start_time", value)  # of a period
    if isinstance(value, complex | np.complexfloating):
        return str(value)
    if isinstance(value, date | np.datetime64):
        return value if isinstance(value, datetime) else str(value)
    try:
        return None if math.isnan(value) else float(value)
    except TypeError:
        return str(value)


def _cells(heading: str, values: Any) -> list[_Entry]:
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


def _index_columns(
    index: Any, pairs: list[tuple[Any, Any]], time: str | None
) -> list[tuple[Any, Any]]:
    """Whole numbers without a name are the numbers of rows, perhaps after a filter or a sort."""
    named = [(name, index.get_level_values(i)) for i, name in enumerate(index.names) if name]
    if named or index.nlevels > 1 or index.dtype.kind in "iu":
        return named
    has_times = _times_among(pairs) or any(_has_dates(_cells(h, x.iloc[:3])) for h, x in pairs)
    return [] if has_times or time not in (None, "time") else [("time", index)]


def _grid(data: Any, sheet: str | int | None, time: str | None) -> _Grid:
    if isinstance(data, str | os.PathLike):
        return _file_grid(data, sheet)
    if hasattr(data, "to_dataframe") and hasattr(data, "data_vars"):  # of xarray
        data = data.to_dataframe()
    if not hasattr(data, "keys"):
        raise InputError(
            f"data must be a path, a data frame, a mapping of arrays or a result; got {data!r:.60}."
        )
    if hasattr(data, "to_frame") and not hasattr(data, "columns"):
        data = data.to_frame()
    pairs = list(data.items()) if hasattr(data, "items") else [(key, data[key]) for key in data]
    if hasattr(data, "columns"):
        own = {heading for heading, _ in pairs}
        pairs[:0] = [pair for pair in _index_columns(data.index, pairs, time) if pair[0] not in own]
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


def _is_date(cell: _Entry) -> bool:
    return isinstance(cell, datetime) or (isinstance(cell, str) and bool(readings(cell)))


def _has_dates(column: Sequence[_Entry]) -> bool:
    return any(map(_is_date, column[:3]))


def _on_date(day: _Entry, hour: _Entry) -> _Entry:
    if not _is_date(day):
        return day
    return None if hour is None else f"{str(day).removesuffix(' 00:00:00')} {hour}"


def _with_hours(grid: _Grid, clock: int, ignored: Collection[str]) -> tuple[_Grid, int]:
    """A column of dates and one of times of day as a single column, and its position."""
    used = {j: c for j, c in enumerate(grid.columns) if grid.headings[j] not in ignored}
    days = [clock] if _has_dates(grid.columns[clock]) else [j for j in used if _has_dates(used[j])]
    hours = [
        j
        for j in _times_among(list(zip(grid.headings, grid.columns, strict=True)))
        if any(isinstance(cell, str) and is_time_of_day(cell) for cell in used.get(j, ())[:3])
    ]
    if len(days) != 1 or len(hours) != 1 or clock not in days + hours:
        return grid, clock
    headings, columns = list(grid.headings), list(grid.columns)
    columns[days[0]] = list(map(_on_date, columns[days[0]], columns[hours[0]]))
    del headings[hours[0]], columns[hours[0]]
    return grid._replace(headings=headings, columns=columns), days[0] - (hours[0] < days[0])


def _time_column(grid: _Grid, time: str | None) -> int:
    if time is not None:
        return grid.headings.index(find_heading(str(time), grid.headings))
    named = _times_among(list(zip(grid.headings, grid.columns, strict=True)))
    for j in named or (j for j, column in enumerate(grid.columns) if _has_dates(column)):
        return j
    raise InputError(
        f"none of the columns ({', '.join(grid.headings)}) is called time or holds dates."
        " Name the one that holds the times with time= (the flag --time). If the index of a data"
        " frame holds them, give it a name, with rename_axis('time').",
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
    if (unit := unit or "days") not in _SECONDS:
        raise InputError(f"unit must be one of {', '.join(_SECONDS)}; got {unit!r}.")
    if all(isinstance(cell, timedelta) for cell in cells):
        if not isinstance(zero := _cell(timedelta() if origin is None else origin), timedelta):
            raise InputError("the times are durations, so origin must be one, or be left out.")
        return [(cell - zero).total_seconds() / _SECONDS[unit] for cell in cells], unit
    if not any(map(_is_date, cells)):
        cell, place = next(x for x in zip(cells, places, strict=True) if type(x[0]) is not float)
        if is_time_of_day(str(cell)):
            raise InputError(
                f"'{cell}' could be a time of day or a duration. Add a column of dates, or write"
                " the time that has passed as a number, such as 1.5.",
                place,
            )
        raise InputError(f"'{cell}' is not a time. Write a number, or a date as 1978-01-22.", place)
    given = [] if origin is None else [origin]
    written = [c if isinstance(c, datetime) else str(c) for c in cells + given]
    moments, _ = read_dates(written, places + [Place("origin")] * len(given), dates)
    first = moments.pop() if given else min(moments)
    label = f"{unit} since {first.isoformat(' ').removesuffix(' 00:00:00')}"
    label += " UTC" * has_zone(written[0])
    if unit in _MONTHS and (months := months_since(first, moments)):
        return [count / _MONTHS[unit] for count in months], label
    return [(moment - first).total_seconds() / _SECONDS[unit] for moment in moments], label


def _pooled(times: Sequence[float], labels: Sequence[_Entry]) -> bool:
    """Whether rows at one time have different labels, as those of several subjects do."""
    labelled = {pair for pair in zip(times, labels, strict=True) if pair[1] is not None}
    return len(labelled) > len({when for when, _ in labelled})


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
    grid = _grid(data, sheet, time)
    clock, notices = _time_column(grid, time), []
    ignored = {find_heading(heading, grid.headings) for heading in ignore}
    grid, clock = _with_hours(grid, clock, ignored)
    rows = []
    for i, when in enumerate(grid.columns[clock]):
        if isinstance(when, float | timedelta) or _is_date(when):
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
            pooled = " Rows that differ in it are taken as one course." * _pooled(times, cells)
            notice = f"the column '{heading}' has no numbers, and was left out.{pooled}"
            notices += [notice] * bool(heading)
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

"""The one reader of tables: delimited text or a workbook, told by content."""

from __future__ import annotations

import os
from pathlib import Path

from lotka.errors import InputError, Place
from lotka.files import FilePath
from lotka.formats.tables.delimited import SPACES, split_text, text_of
from lotka.formats.tables.layout import Field, Row, check_size, table_rows
from lotka.formats.tables.numerals import Numerals
from lotka.formats.tables.table import Cell, Table
from lotka.formats.tables.workbook import is_workbook, sheet_rows
from lotka.formats.text import read_bytes, unpacked


def read_table(path: FilePath, sheet: str | int | None = None) -> Table:
    """The table in a file, without titles, notes, comments and blank rows or columns at its edge.

    `sheet` is the name of a workbook's sheet, or its number from 1. The table has a number in it.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a table, not a {type(path).__name__}.")
    return table_from_bytes(read_bytes(Path(os.path.expanduser(path))), os.fspath(path), sheet)


def table_from_bytes(data: bytes, source: str, sheet: str | int | None = None) -> Table:
    """As `read_table`. Errors call the data `source`."""
    data = unpacked(data, source)
    if is_workbook(data):
        return _interpreted(table_rows(sheet_rows(data, source, sheet), source), source, None)
    if sheet is not None:
        raise InputError("this is text, which has no sheets. Leave `sheet` out.", Place(source))
    rows, separator = split_text(text_of(data, source), source)
    rows = table_rows(rows, source, spaced=separator == SPACES)
    # Semicolons are the custom where a point groups thousands, so 1.234 needs evidence there.
    return _interpreted(rows, source, None if separator == ";" else ".")


def _interpreted(rows: list[Row], source: str, usual_mark: str | None) -> Table:
    left, right = min(row.filled[0] for row in rows), max(row.extent for row in rows)
    check_size(len(rows) * (right - left), source)
    grid = [(row.fields + [""] * (right - len(row.fields)))[left:right] for row in rows]
    numerals = Numerals({f for fields in grid for f in fields if isinstance(f, str)}, usual_mark)
    lines, columns = [row.line for row in rows], list(range(left + 1, right + 1))
    cells: list[list[Cell]] = [
        [
            numerals.value(field, source, line, column) if isinstance(field, str) else field
            for column, field in zip(columns, fields, strict=True)
        ]
        for line, fields in zip(lines, grid, strict=True)
    ]
    return Table(source, cells, [[*map(_text, fields)] for fields in grid], lines, columns)


def _text(field: Field) -> str:
    return repr(field).removesuffix(".0") if isinstance(field, float) else str(field)

"""DATA, and the flags that say how to read it."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import Any


def add_data_argument(parser: ArgumentParser) -> None:
    parser.add_argument("data", metavar="DATA", help="a table of time courses: CSV, TSV or xlsx")
    add = parser.add_argument_group("reading the data").add_argument
    add("--time", metavar="COLUMN", help="the column of times, if its heading does not show it")
    add("--ignore", action="append", metavar="COLUMN", help="leave it out; repeat it for more")
    add("--dates", metavar="ORDER", help="dmy, mdy or ymd, for dates such as 01/02/2024")
    add("--origin", metavar="WHEN", help="the date or time that is t = 0")
    add("--unit", metavar="UNIT", help="of t, for dates: seconds to years (default: days)")
    add("--sheet", metavar="NAME", help="of a workbook")


def data_options(arguments: Namespace) -> dict[str, Any]:
    names = ("time", "ignore", "dates", "origin", "unit", "sheet")
    return {name: getattr(arguments, name) for name in names}

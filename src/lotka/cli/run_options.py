"""The flags that say how to run a model, and where. They go to the library as they are."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from lotka.cli.parser import names, number, numbers, whole_number
from lotka.simulation.methods import METHODS

_RUN_OPTIONS = (
    *("until", "points", "start", "times", "stop"),
    *("method", "runs", "seed", "volume", "rtol", "atol", "step"),
    *("tolerance", "fast", "continuous"),
)


def add_run_options(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("times").add_argument
    add("--until", type=number, metavar="T", help="the end time (default: the model's own)")
    add("--points", type=whole_number, metavar="N", help="how many output times, evenly spaced")
    add("--start", type=number, metavar="T", help="the first output time (default: 0)")
    add("--times", type=numbers, action="extend", metavar="T,T,...", help="the output times")
    add("--stop", metavar="CONDITION", help="end each run when this first holds, and report when")

    add = parser.add_argument_group("method").add_argument
    add("--method", metavar="NAME", help=f"one of: {', '.join(METHODS)}")
    add("--runs", type=whole_number, metavar="N", help="how many stochastic runs")
    add("--seed", type=whole_number, metavar="N", help="makes stochastic runs repeatable")
    add("--volume", type=number, metavar="V", help="how many individuals make a value of 1")
    add("--rtol", type=number, metavar="X", help="the relative tolerance of an ODE method")
    add("--atol", type=number, metavar="X", help="its absolute tolerance")
    add("--step", type=number, metavar="H", help="the step of a fixed-step method")
    add("--tolerance", type=number, metavar="X", help="of an approximate stochastic method")
    add("--fast", type=names, action="extend", metavar="R,R,...", help="for slow-scale: reactions")
    add("--continuous", type=names, action="extend", metavar="X,Y,...", help="for hybrid: species")

    add = parser.add_argument_group("population").add_argument
    add(
        "--on",
        metavar="STRUCTURE",
        help="make each node an agent or a cell: grid:200x200[,neighbours=4][,boundary=closed],"
        " grid:200, complete:100, random:1000[,degree=6], small-world:1000, scale-free:1000, a"
        " GraphML file, or a list of edges FILE[,directed]",
    )
    add("--initial", metavar="FILE", help="a pattern of cells to start from, in a grid's middle")


def run_options(arguments: Namespace) -> dict[str, Any]:
    options = {name: getattr(arguments, name) for name in _RUN_OPTIONS}
    if arguments.on is not None:
        options["on"] = arguments.on
    if (path := arguments.initial) is not None:
        from lotka.formats.text import decode, read_bytes

        options["initial"] = decode(read_bytes(Path(path)), path, "^!")
    return options


def add_venue_options(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("long work").add_argument
    add("--workers", type=whole_number, metavar="N", help="how many threads (default: all cores)")
    add("--scheduler", metavar="ADDRESS", help="work on the Dask cluster of this scheduler")
    add("--checkpoint", metavar="FOLDER", help="keep finished work there, and resume from it")


def venue_options(arguments: Namespace) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in ("workers", "scheduler", "checkpoint")}

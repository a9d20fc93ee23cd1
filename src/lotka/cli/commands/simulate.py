"""Run a model: as ODEs, as a stochastic process or as a recurrence.

A terminal gets a summary; a pipe gets CSV.

examples:
  lotka simulate sir --set beta=2 --plot sir.png
  lotka simulate outbreak --method ssa --runs 1000 --seed 1 -o runs.csv
"""

from __future__ import annotations

import sys
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import lotka
from lotka.cli.model_argument import add_model_argument, model_from
from lotka.cli.parser import names, number, numbers, whole_number
from lotka.cli.plot_options import (
    add_plot_options,
    check_plot_against,
    check_plot_options,
    plot_image,
)
from lotka.cli.progress import progress_bar
from lotka.cli.streams import on_terminal, show, tell
from lotka.files import check_writable, whole_file
from lotka.simulation.methods import METHODS
from lotka.simulation.output.saving import FORMATS, Format, format_of

if TYPE_CHECKING:
    from lotka.model.model import Model
    from lotka.simulation.result import Result

#: The flags that go to `lotka.simulate` as they are.
_PASSED_ON = (
    *("until", "points", "start", "times", "select", "firings"),
    *("method", "runs", "seed", "workers", "volume", "rtol", "atol", "step"),
    *("tolerance", "fast", "continuous", "stop", "watch"),
)
_MOST_VALUES_FOR_A_HISTOGRAM = 2**27  # a gigabyte
_PLOT_POINTS = 1001
_CHEAP_WORK = 10**8  # steps or firings, times variables


def add_arguments(parser: ArgumentParser) -> None:
    add_model_argument(parser)

    add = parser.add_argument_group("times").add_argument
    add("--until", type=number, metavar="T", help="the end time (default: the model's own)")
    add("--points", type=whole_number, metavar="N", help="how many output times, evenly spaced")
    add("--start", type=number, metavar="T", help="the first output time (default: 0)")
    add("--times", type=numbers, action="extend", metavar="T,T,...", help="the output times")
    add("--stop", metavar="CONDITION", help="end each run when this first holds, and report when")
    add("--watch", action="append", metavar="CONDITION", help="report when this first holds")

    add = parser.add_argument_group("method").add_argument
    add("--method", metavar="NAME", help=f"one of: {', '.join(METHODS)}")
    add("--runs", type=whole_number, metavar="N", help="how many stochastic runs")
    add("--seed", type=whole_number, metavar="N", help="makes stochastic runs repeatable")
    add("--workers", type=whole_number, metavar="N", help="how many threads (default: all cores)")
    add("--volume", type=number, metavar="V", help="how many individuals make a value of 1")
    add("--rtol", type=number, metavar="X", help="the relative tolerance of an ODE method")
    add("--atol", type=number, metavar="X", help="its absolute tolerance")
    add("--step", type=number, metavar="H", help="the step of a fixed-step method")
    add("--tolerance", type=number, metavar="X", help="of an approximate stochastic method")
    add("--fast", type=names, action="extend", metavar="R,R,...", help="for slow-scale: reactions")
    add("--continuous", type=names, action="extend", metavar="X,Y,...", help="for hybrid: species")

    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", metavar="FILE", help=f"write {', '.join(FORMATS)}; - prints CSV")
    add("--select", type=names, action="extend", metavar="X,Y,...", help="the columns")
    add(
        "--each-run",
        action=BooleanOptionalAction,
        help="write every run, not the mean and sd (default: only in .npz)",
    )
    add("--firings", action="store_true", help="a row for each firing of one stochastic run")
    add_plot_options(parser)


def run(arguments: Namespace) -> int:
    path = None if arguments.output == "-" else arguments.output
    saved, printed = _checked_file(path), _printed_format(arguments)
    formats = [format for format in (saved, printed) if format is not None]
    check_plot_options(arguments)
    model = model_from(arguments)
    check_plot_against(model, arguments)

    with progress_bar("Simulating") as progress:
        result = lotka.simulate(
            model,
            **_options(arguments),
            keep="runs" if _needs_every_run(model, arguments, formats) else "statistics",
            progress=progress,
        )

    _write_files(result, arguments, saved)
    summarised = printed is None and on_terminal()
    seed_is_shown = summarised or any(format.has_record for format in formats)
    if arguments.seed is None and result.seed is not None and not seed_is_shown:
        tell(f"note: repeat this with --seed {result.seed}")
    if printed is not None:
        printed.write(result, sys.stdout.buffer, arguments.each_run)
    elif summarised:
        _show_summary(result, [name for name in (path, arguments.plot) if name])
    return 0


def _options(arguments: Namespace) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in _PASSED_ON}


def _checked_file(path: str | None) -> Format | None:
    if path is None:
        return None
    check_writable(path)
    return format_of(path)


def _printed_format(arguments: Namespace) -> Format | None:
    if arguments.json:
        return FORMATS[".json"]
    if arguments.output == "-" or (arguments.output is None and not on_terminal()):
        return FORMATS[".csv"]
    return None


def _needs_every_run(model: Model, arguments: Namespace, formats: list[Format]) -> bool:
    if arguments.runs in (None, 1):
        return True
    asked = arguments.each_run
    if any(format.each_run if asked is None else asked for format in formats):
        return True
    points = len(arguments.times or ()) or arguments.points or 101
    values = arguments.runs * points * len(arguments.select or model.structure.variables)
    return bool(arguments.histogram) and values <= _MOST_VALUES_FOR_A_HISTOGRAM


def _smoother(result: Result, arguments: Namespace) -> Result:
    """One run again at more times, if that is cheap: a table's default points make a jagged curve.

    It is the same path, because the steps of these methods do not depend on the output times.
    """
    given = (arguments.points, arguments.times, arguments.runs, arguments.step, result.fired)
    work = sum(result.work.values()) * len(result.model.structure.variables)
    if (
        any(value is not None for value in given)
        or METHODS[result.method].kind not in ("deterministic", "exact")
        or work > _CHEAP_WORK
        or len(result.time) == 1
    ):
        return result
    options = _options(arguments)
    options.update(points=_PLOT_POINTS, seed=result.seed)
    return lotka.simulate(result.model, **options)


def _write_files(result: Result, arguments: Namespace, saved: Format | None) -> None:
    """Neither file appears until both are complete."""
    with ExitStack() as files:
        if arguments.plot is not None:
            image = plot_image(_smoother(result, arguments), arguments)
            file = files.enter_context(whole_file(arguments.plot))
            file.write(image)
            file.flush()
        if saved is not None:
            result.save(arguments.output, each_run=arguments.each_run)


def _show_summary(result: Result, written: list[str]) -> None:
    from lotka.cli.result_summary import result_summary

    hint = "Save it with -o out.csv, draw it with --plot out.png, or print it with -o -"
    show(f"{result_summary(result)}\n\n{'Wrote ' + ' and '.join(written) if written else hint}")

"""Differentiate a time course, exactly, by parameters and initial values.

Without names, by every parameter that is given as a number.

example:
  lotka sensitivities sir beta gamma I --select I --relative --plot slopes.png
"""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace

import numpy as np

import lotka
from lotka.cli.figure_file import add_plot_argument, check_plot_path, write_plot
from lotka.cli.model_argument import add_model_argument, model_from
from lotka.cli.parser import names, number, numbers, whole_number
from lotka.cli.result_files import add_output_argument, checked_format, printed_format
from lotka.cli.streams import show
from lotka.cli.tables import table

_OPTIONS = ("until", "points", "start", "times", "select", "relative", "method", "rtol", "atol")


def add_arguments(parser: ArgumentParser) -> None:
    add_model_argument(parser)
    parser.usage = "%(prog)s MODEL [NAME ...] [options]"
    add = parser.add_argument
    add("names", nargs="*", metavar="NAME", help="a parameter, or a variable for its initial value")
    add("--select", type=names, action="extend", metavar="X,Y,...", help="what to differentiate")
    add("--relative", action="store_true", help="give d log X / d log NAME")
    add("--until", type=number, metavar="T", help="the end time (default: the model's own)")
    add("--points", type=whole_number, metavar="N", help="how many output times, evenly spaced")
    add("--start", type=number, metavar="T", help="the first output time (default: 0)")
    add("--times", type=numbers, action="extend", metavar="T,T,...", help="the output times")
    add("--method", metavar="NAME", help="an adaptive ODE method")
    add("--rtol", type=number, metavar="X", help="its relative tolerance")
    add("--atol", type=number, metavar="X", help="its absolute tolerance")
    add_output_argument(parser)
    add_plot_argument(parser, "the sensitivities of the first six variables")


def run(arguments: Namespace) -> int:
    check_plot_path(arguments)
    to_file = checked_format(arguments)
    options = {name: getattr(arguments, name) for name in _OPTIONS}
    found = lotka.sensitivities(model_from(arguments), arguments.names or None, **options)
    if to_file:
        found.save(arguments.output)
    write_plot(arguments, lambda ax: found.plot(ax=ax))
    if printed := printed_format(arguments):
        printed.write(found._table, sys.stdout.buffer)
        return 0
    rows = [["of", "to", "at the end", "largest", "at t"]]
    for name in found.names:
        for parameter in found.parameters:
            slopes = found[name, parameter]
            i = np.nan_to_num(np.abs(slopes), nan=-1).argmax()
            rows.append(
                [name, parameter, *(f"{x:z.5g}" for x in (slopes[-1], slopes[i], found.time[i]))]
            )
    title = f"{found.model.name}: {'relative ' * found.relative}sensitivities"
    show("\n".join([title, "", *table(rows, "<<>>>")]))
    return 0

"""Propose sparse polynomial ODEs from time courses alone.

The table needs a column of times, and one for every variable of the system.

example:
  lotka discover data.csv -o found.lotka --plot found.png
"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

import lotka
from lotka.cli.data_argument import add_data_argument, data_options
from lotka.cli.figure_file import add_plot_argument, check_plot_path, write_plot
from lotka.cli.parser import whole_number
from lotka.cli.streams import show, show_json
from lotka.cli.tables import table
from lotka.files import check_writable
from lotka.formats.saving import format_of, text_of


def add_arguments(parser: ArgumentParser) -> None:
    add_data_argument(parser)
    parser.usage = "%(prog)s DATA [options]"
    add = parser.add_argument
    add(
        "--degree",
        type=whole_number,
        default=3,
        metavar="N",
        help="of a term, at most (default: 3)",
    )
    add("-o", "--output", metavar="FILE", help="write the model, such as found.lotka")
    add_plot_argument(parser, "the data and the model's curves")


def run(arguments: Namespace) -> int:
    check_plot_path(arguments)
    if arguments.output:
        check_writable(arguments.output)
        format_of(arguments.output)
    found = lotka.discover(arguments.data, degree=arguments.degree, **data_options(arguments))
    if arguments.output:
        lotka.save(found.model, arguments.output)
    write_plot(arguments, lambda ax: found.plot(ax=ax))
    if arguments.json:
        public = {name: value for name, value in vars(found).items() if name[0] != "_"}
        show_json({**public, "model": text_of(found.model, "lotka")})
        return 0
    rows = [[name, f"{x:.1%}", f"{found.noise[name]:.1%}"] for name, x in found.errors.items()]
    verdict = "reproduces" if found.reproduces else "does not reproduce"
    heading = f"Simulated, it {verdict} the data. As shares of each column's standard deviation:"
    show("\n".join([repr(found), "", heading, *table([["", "error", "noise"], *rows], "<>>")]))
    return 0

"""Write a model as SBML Level 3, as .lotka or as LaTeX, or turn it into another kind.

The suffix of -o names the format. Without -o the model is printed, by default as .lotka.

examples:
  lotka convert sir --set beta=2 -o sir.xml
  lotka convert model.xml --format latex
  lotka convert competition --to odes --eliminate R
  lotka convert sis --to reactions
"""

from __future__ import annotations

import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace

import lotka
from lotka.cli.model_argument import add_model_argument, model_from
from lotka.cli.parser import names, number
from lotka.cli.streams import on_terminal, printable, show, show_json
from lotka.errors import InputError
from lotka.files import check_writable, suffix_of
from lotka.formats.saving import FORMATS, SUFFIXES, format_of, text_of, write_text
from lotka.model.model import Model


def add_arguments(parser: ArgumentParser) -> None:
    add_model_argument(parser)
    parser.add_argument("-o", "--output", metavar="FILE", help=f"write {', '.join(SUFFIXES)}")
    parser.add_argument(
        "--format", choices=FORMATS, help="for printing, or for a file with another suffix"
    )
    add = parser.add_argument
    add("--to", choices=("reactions", "odes", "continuous", "recurrence"), help="the kind of model")
    add(
        "--eliminate",
        nargs="?",
        const=True,
        type=names,
        metavar="X,Y,...",
        help="with --to odes: use the conservation laws",
    )
    add(
        "--step",
        metavar="STEP",
        help="for a recurrence its length; for --to continuous its name (dt)",
    )


def _converted(model: Model, arguments: Namespace) -> Model:
    kind, step = arguments.to, arguments.step
    if arguments.eliminate and kind != "odes":
        raise InputError("--eliminate goes with --to odes.")
    if step is not None and kind not in ("continuous", "recurrence"):
        raise InputError("--step goes with --to continuous or --to recurrence.")
    if kind == "recurrence":
        try:
            return lotka.to_recurrence(model, number(step or ""))
        except ArgumentTypeError:
            raise InputError(
                "--to recurrence needs the length of a step, such as --step 0.1"
            ) from None
    if kind == "continuous":
        return lotka.to_continuous(model, step or "dt")
    if kind == "odes":
        return lotka.to_odes(model, eliminate=arguments.eliminate or False)
    return lotka.to_reactions(model) if kind else model


def run(arguments: Namespace) -> int:
    path = None if arguments.output == "-" else arguments.output
    format = arguments.format or ("lotka" if path is None else format_of(path))
    if path is not None:
        if SUFFIXES.get(suffix_of(path), format) != format:
            raise InputError(f"'{path}' is no name for a {format} file. Leave out --format.")
        check_writable(path)
    model = _converted(model_from(arguments), arguments)
    text = text_of(model, format)
    if path is not None:
        write_text(text, path)
    if arguments.json:
        printed = text if path is None else None
        show_json({"name": model.name, "format": format, "output": path, "text": printed})
    elif path is None:
        sys.stdout.write(printable(text) if on_terminal() else text)
    elif on_terminal():
        show(f"Wrote {path}")
    return 0

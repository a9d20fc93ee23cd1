"""Write a model as SBML Level 3, as .lotka or as LaTeX.

The suffix of -o names the format. Without -o the model is printed, by default as .lotka.

examples:
  lotka convert sir --set beta=2 -o sir.xml
  lotka convert model.xml --format latex
"""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace

from lotka.cli.model_argument import add_model_argument, model_from
from lotka.cli.streams import on_terminal, printable, show, show_json
from lotka.errors import InputError
from lotka.files import check_writable, suffix_of
from lotka.formats.saving import FORMATS, SUFFIXES, format_of, text_of, write_text


def add_arguments(parser: ArgumentParser) -> None:
    add_model_argument(parser)
    parser.add_argument("-o", "--output", metavar="FILE", help=f"write {', '.join(SUFFIXES)}")
    parser.add_argument(
        "--format", choices=FORMATS, help="for printing, or for a file with another suffix"
    )


def run(arguments: Namespace) -> int:
    path = None if arguments.output == "-" else arguments.output
    format = arguments.format or ("lotka" if path is None else format_of(path))
    if path is not None:
        if SUFFIXES.get(suffix_of(path), format) != format:
            raise InputError(f"'{path}' is no name for a {format} file. Leave out --format.")
        check_writable(path)
    model = model_from(arguments)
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

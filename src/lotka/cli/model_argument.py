"""MODEL and `--set`, which every command that takes a model shares."""

from __future__ import annotations

import os
import sys
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

import lotka
from lotka.cli.parser import assignments
from lotka.cli.streams import tell
from lotka.errors import InputError, did_you_mean

if TYPE_CHECKING:
    from lotka.model.model import Model


def add_model_argument(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s MODEL [options]"
    parser.add_argument(
        "model", metavar="MODEL", help="a file, - for standard input, or the name of an example"
    )
    parser.add_argument(
        "--set",
        type=assignments,
        action="extend",
        default=[],
        metavar="NAME=VALUE",
        help="change a parameter or an initial value; repeat it, or write a=1,b=2",
    )
    parser.add_argument("--task", metavar="ID", help="which task of a SED-ML or COMBINE file")


def model_from(arguments: Namespace) -> Model:
    model = _load(arguments.model, arguments.task)
    return model.with_values(dict(arguments.set)) if arguments.set else model


def _load(name: str, task: str | None) -> Model:
    if name == "-" and task is None:
        from lotka.formats.loading import load_bytes

        if sys.stdin.isatty():
            tell("Type the model, and end it with Ctrl-D.")
        return load_bytes(sys.stdin.buffer.read(), "<stdin>")
    # A file wins over an example of the same name, but a folder of results called `sir` does not.
    if os.path.exists(name) and not os.path.isdir(name):
        return lotka.load(name, task=task)
    if task is not None:
        raise InputError(f"--task needs a SED-ML or COMBINE file, and '{name}' is no file.")
    from lotka.formats.examples import chain_examples

    examples = lotka.examples()
    if name in examples or name in chain_examples():
        return lotka.example(name)
    if os.path.isdir(name) or os.path.dirname(name):
        return lotka.load(name)
    nearby = [entry for entry in os.listdir() if entry.endswith((".lotka", ".xml", ".sbml"))]
    hint = did_you_mean(name, [*nearby, *examples]) or " 'lotka examples' lists the examples."
    raise InputError(f"there is no file or example '{name}'.{hint}")

"""List the bundled models and Markov chains, or print one as a start for your own.

examples:
  lotka examples
  lotka examples sir > mine.lotka
"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from lotka.cli.streams import on_terminal, show, show_json
from lotka.cli.tables import table
from lotka.formats.examples import chain_examples, example_text, examples
from lotka.formats.language.reader import description_of


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="the example to print")


def run(arguments: Namespace) -> int:
    if arguments.name is None:
        _list(arguments.json)
    else:
        _print(arguments.name, arguments.json)
    return 0


def _descriptions() -> dict[str, str]:
    chains = {name: f"{line} For 'lotka chain'." for name, line in chain_examples().items()}
    return dict(sorted((examples() | chains).items()))


def _list(as_json: bool) -> None:
    if as_json:
        show_json([{"name": name, "description": line} for name, line in _descriptions().items()])
        return
    show("\n".join(line.lstrip() for line in table(list(_descriptions().items()))))
    if on_terminal():
        show("\nRead one with 'lotka examples sir', and run it with 'lotka simulate sir'.")


def _print(name: str, as_json: bool) -> None:
    text = example_text(name)
    if as_json:
        show_json(
            {
                "name": name,
                "description": _descriptions().get(name) or description_of(text),
                "text": text,
            }
        )
    else:
        show(text.rstrip("\n"))

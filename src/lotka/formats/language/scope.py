"""The first pass over a file: what kind each statement is, and which names it declares.

Statements come in any order, so formulas can be read only once every name is known.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal

from lotka.formats.language.tokens import END, Statement, is_name, unquoted
from lotka.formats.language.vocabulary import DECLARATIONS, RESERVED, SETTINGS
from lotka.model.components import Definition, Parameter, Variable
from lotka.model.structure import Structure

Kind = Literal["declaration", "setting", "reaction", "event", "rule", "constraint", "equation"]
REVERSE_SUFFIX = "_reverse"


def has_label(statement: Statement) -> bool:
    return statement.tokens[1] == ":" and is_name(statement.tokens[0])


def kind_of(statement: Statement) -> Kind:
    """A keyword opens a statement only where it could not be the name of a variable."""
    tokens = statement.tokens
    start = 2 if has_label(statement) else 0
    first, second, third = tokens[start : start + 3]
    has_arrow = "->" in tokens or "<->" in tokens
    is_species = has_arrow and second in ("+", "->", "<->")
    is_variable = second == "'" or (second == "[" and third == "t" and tokens[start + 3] == "+")
    if not (is_species or is_variable):
        if first == "at":
            return "event"
        if first == "when":
            return "rule"
        if first in DECLARATIONS and not start:
            return "declaration"
        if first in SETTINGS and not start:
            return "setting"
    if start or has_arrow or "@" in tokens:
        return "reaction"
    return "constraint" if (first, second) == ("0", "=") else "equation"


class Scope:
    """The names of a file."""

    def __init__(self) -> None:
        self.kinds: dict[str, str] = {}  # "param", "var", "let" or "reaction"
        self.bare: set[str] = set()  # declared without backticks: only these hide a constant
        self.amounts: set[str] = set()  # declared as an amount in a compartment
        self.draws = 0  # how many random() have been read

    @classmethod
    def of(cls, structure: Structure) -> Scope:
        """The names of a model that has been read already, in whatever format."""
        scope = cls()
        keywords = {Parameter: "param", Variable: "var", Definition: "let"}
        scope.kinds = dict.fromkeys(structure.labelled, "reaction")
        scope.kinds |= {name: keywords[type(q)] for name, q in structure.quantities.items()}
        scope.bare = set(scope.kinds).difference(RESERVED)
        return scope

    def add(self, statement: Statement, kind: Kind) -> None:
        tokens = statement.tokens
        if kind == "declaration":
            for item in _items(tokens):
                in_brackets = item[0] == "["
                self._declare(item[in_brackets], tokens[0])
                if not in_brackets and _names_compartment(item):
                    self.amounts.add(unquoted(item[0]))
        elif kind == "reaction" and has_label(statement):
            self._declare(tokens[0], "reaction")
            if "<->" in tokens and len(list(_items(tokens))) > 1:
                self._declare(unquoted(tokens[0]) + REVERSE_SUFFIX, "reaction")

    def _declare(self, token: str, kind: str) -> None:
        if is_name(token):
            self.kinds.setdefault(unquoted(token), kind)
            if token[0] != "`" and token not in RESERVED:
                self.bare.add(token)


def _items(tokens: list[str]) -> Iterator[list[str]]:
    """The stretches between the commas that are outside brackets, after the first token."""
    depth, start = 0, 1
    for index, token in enumerate(tokens):
        depth += (token in ("(", "[")) - (token in (")", "]"))
        if token == END or (token == "," and depth == 0):
            yield [*tokens[start:index], END, END]
            start = index + 1
        if token == END:
            return


def _names_compartment(item: list[str]) -> bool:
    return any(
        token == "in" and is_name(item[i + 1]) and item[i + 2] in (END, "in")
        for i, token in enumerate(item)
    )


def declared_name(statement: Statement, role: str) -> str:
    """Read a name that is being given to something."""
    token = statement.peek()
    if token in RESERVED:
        meaning = "is time" if token == "t" else "is an operator"
        raise statement.error(
            f"'{token}' {meaning}, so it cannot name {role}."
            f" Choose another name, or write it in backticks everywhere: `{token}`"
        )
    if not is_name(token):
        found = f"'{token}'" if token else "the end of the line"
        raise statement.error(f"expected the name of {role}, but found {found}.")
    return unquoted(statement.take())

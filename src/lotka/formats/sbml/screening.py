"""What is checked and cut before libSBML sees a file.

libSBML recurses over elements and formulas, so a deep file ends the process instead of raising.
It also spends half its time on notes and annotations, which say nothing about the dynamics.
"""

from __future__ import annotations

import re
from typing import NamedTuple, NoReturn
from xml.parsers import expat

from lotka.errors import InputError, Place, UnsupportedError

MAX_CHARACTERS = 512 * 2**20
MAX_ELEMENTS = 10_000_000
MAX_NESTING = 1_000
#: libSBML turns a sum of n terms into a tree n deep, so terms count as levels here.
MAX_FORMULA_HEIGHT = 10_000

LOTKA_NAMESPACE = "urn:lotka:sbml:1"
#: Packages that leave the mathematics alone, and those that are understood.
ACCEPTED_PACKAGES = frozenset({"layout", "render", "groups", "req", "comp", "l3v2extendedmath"})

_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d+/(\w+)/version\d+ ")
_DECLARATION = re.compile(r"\A\ufeff?(\s*)<\?xml\s[^>]*>")
_LANDMARK = re.compile(
    r"""<(?:!--.*?(?:-->|\Z)|!\[CDATA\[.*?(?:\]\]>|\Z)|\?.*?(?:\?>|\Z)"""
    r"""|(/?)(annotation|notes)(?=[\s/>])(?:[^<>"']++|"[^<"]*+"|'[^<']*+')*+>)""",
    re.DOTALL,
)
_OWN_OPENING = re.compile(r"<((?:\w+:)?lotka)\s[^<>]*>")
_RANDOM_FUNCTION = "http://sbml.org/annotations/distribution"


class Screened(NamedTuple):
    text: str  # safe for libSBML, with every line where it was
    own_element: str  # what Lotka's writer left in the annotation, or ""


def screen(text: str, source: str) -> Screened:
    if len(text) > MAX_CHARACTERS:
        raise InputError(
            f"this holds more than {MAX_CHARACTERS // 2**20} MB, the limit for SBML.", Place(source)
        )
    kept, own_element = _without_commentary(_DECLARATION.sub(_line_breaks, text), source)
    # The text is decoded already, so whatever encoding it declared no longer applies.
    kept = '<?xml version="1.0" encoding="UTF-8"?>' + kept
    _Inspection(source).run(kept)
    return Screened(kept, own_element)


def check_limits(text: str, source: str) -> None:
    """Refuse a fragment of XML that is malformed or beyond the limits."""
    _Inspection(source, root=None).run(text)


def _line_breaks(match: re.Match[str]) -> str:
    return "\n" * match[0].count("\n")


def _without_commentary(text: str, source: str) -> tuple[str, str]:
    pieces: list[str] = []
    own = ""
    position = opened = depth = 0
    for tag in _LANDMARK.finditer(text):
        if not tag[2] or tag[0].endswith("/>"):
            continue
        if not tag[1]:
            opened = opened if depth else tag.start()
            depth += 1
        elif depth > 1:
            depth -= 1
        elif depth:
            cut = text[opened : tag.end()]
            if tag[2] == "annotation" and _RANDOM_FUNCTION in cut:
                raise UnsupportedError(
                    "functions annotated as random draws (distrib) are not supported.",
                    Place(source, text.count("\n", 0, opened) + 1),
                )
            if tag[2] == "annotation" and not own and LOTKA_NAMESPACE in cut:
                own = _own_element(cut)
            pieces += text[position:opened], "\n" * cut.count("\n")
            position, depth = tag.end(), 0
    return "".join([*pieces, text[position:]]), own


def _own_element(annotation: str) -> str:
    """Cut out by itself, because its neighbours may use prefixes that are declared elsewhere."""
    opening = _OWN_OPENING.search(annotation)
    if opening is None or opening[0].endswith("/>"):
        return opening[0] if opening else ""
    content, closing, _ = annotation[opening.start() :].partition(f"</{opening[1]}>")
    return content + closing


class _Inspection:
    """One pass of Expat, which does not recurse, over exactly what libSBML will get."""

    def __init__(self, source: str, root: str | None = "sbml") -> None:
        self._source = source
        self._root = root
        self._parser = expat.ParserCreate(namespace_separator=" ")
        self._seen: set[str] = set()
        self._elements = 0
        self._children = [0]  # of each open element
        self._heights = [0]  # of the tallest formula among those children

    def run(self, text: str) -> None:
        parser = self._parser
        parser.StartDoctypeDeclHandler = self._doctype
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        try:
            parser.Parse(text.encode(errors="replace"), False)
        except expat.ExpatError as error:
            self._refuse(f"this is not well-formed XML: {expat.ErrorString(error.code)}.")
        try:
            parser.Parse(b"", True)
        except expat.ExpatError:
            self._refuse("the XML ends too early: the file is cut short. Fetch or export it again.")

    def _refuse(self, message: str, kind: type[InputError] = InputError) -> NoReturn:
        raise kind(message, Place(self._source, self._parser.CurrentLineNumber)) from None

    def _doctype(self, *_: object) -> None:
        self._refuse(
            "SBML has no DOCTYPE, and the entities that one declares can expand without limit."
            " Remove it."
        )

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if name not in self._seen:
            self._first_sight(name, attributes)
        children = self._children
        children[-1] += 1
        children.append(0)
        self._heights.append(0)
        self._elements += 1
        if len(children) > MAX_NESTING + 1:
            self._refuse(f"elements are nested more than {MAX_NESTING:,} deep, the limit for SBML.")
        if self._elements > MAX_ELEMENTS:
            self._refuse(f"there are more than {MAX_ELEMENTS:,} elements, the limit for SBML.")
        if "formula" in attributes:  # Level 1
            self._check_height(sum(map(attributes["formula"].count, "+-*/^(")))

    def _end(self, name: str) -> None:
        operands, height = self._children.pop(), self._heights.pop()
        if operands:
            if name.endswith("apply"):
                height += operands
                self._check_height(height)
            if height > self._heights[-1]:
                self._heights[-1] = height

    def _check_height(self, height: int) -> None:
        if height > MAX_FORMULA_HEIGHT:
            self._refuse(
                f"this formula has more than {MAX_FORMULA_HEIGHT:,} terms in a row, the limit for"
                " SBML. Split it among assignment rules."
            )

    def _first_sight(self, name: str, attributes: dict[str, str]) -> None:
        used = [name]
        if not self._seen and self._root:
            if (root := name.rpartition(" ")[2]) != self._root:
                self._refuse(
                    f"this XML is not SBML: its root element is <{root[:60]}>, not <sbml>.",
                    UnsupportedError,
                )
            used += [key for key, value in attributes.items() if value in ("true", "1")]
        self._seen.add(name)
        for package in filter(None, map(_PACKAGE.match, used)):
            if package[1] not in ACCEPTED_PACKAGES:
                self._refuse(
                    f"the SBML package '{package[1]}' changes what a model means, and is not"
                    " supported. Export the model as core SBML.",
                    UnsupportedError,
                )

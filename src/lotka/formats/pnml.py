"""Place/transition nets in PNML. A place is a variable, a transition a rule, named by its id."""

from __future__ import annotations

import re
from collections import Counter
from xml.etree import ElementTree

from lotka.errors import ModelError, Place, UnsupportedError
from lotka.formats.sbml.screening import check_limits
from lotka.model.components import Rule, Update, Variable
from lotka.model.expression import ONE, call, combine, number, symbol
from lotka.model.structure import Structure

_HIGH_LEVEL = ("hlinitialMarking", "hlinscription", "declaration", "condition")
_PLAIN_ARCS = ("", "normal", "regular")


def _tag(element: ElementTree.Element) -> str:
    return element.tag.rpartition("}")[2]


def _annotation(element: ElementTree.Element, tag: str) -> str | None:
    """Tools put it in <text>, in <value>, or in an attribute."""
    for child in (child for child in element if _tag(child) == tag):
        inner = (part.text or "" for part in child if _tag(part) in ("text", "value"))
        return next(inner, child.get("value") or child.text or "").strip()
    return None


class _Net:
    def __init__(self, net: ElementTree.Element, source: str) -> None:
        self._place = Place(source)
        self.elements: dict[str, list[ElementTree.Element]] = {}
        pages = [net]
        for page in pages:
            for element in page:
                (
                    pages
                    if _tag(element) == "page"
                    else self.elements.setdefault(_tag(element), [])
                ).append(element)
        if found := next((_tag(e) for e in net.iter() if _tag(e) in _HIGH_LEVEL), None):
            raise UnsupportedError(
                f"this is a coloured net (it has <{found}>). Unfold it to a place/transition net.",
                self._place,
            )
        references = (*self.all("referencePlace"), *self.all("referenceTransition"))
        self._references = {element.get("id", ""): element.get("ref", "") for element in references}

    def all(self, tag: str) -> list[ElementTree.Element]:
        return self.elements.get(tag, [])

    def count(self, element: ElementTree.Element, tag: str, default: int) -> int:
        text = _annotation(element, tag)
        if text and not (found := re.fullmatch(r"(?:Default,)?([0-9]{1,15})", text)):
            raise ModelError(
                f"the <{tag}> of '{element.get('id')}' is '{text:.40}', not a whole number.",
                self._place,
            )
        return int(found[1]) if text and found else default

    def end(self, arc: ElementTree.Element, side: str) -> str:
        name = arc.get(side, "")
        for _ in self._references:
            name = self._references.get(name, name)
        return name


def _rule(
    name: str, needs: Counter[str], makes: Counter[str], inhibitors: dict[str, int], place: Place
) -> Rule:
    conditions = [call("ge", symbol(p), number(n)) for p, n in needs.items()]
    conditions += [call("lt", symbol(p), number(n)) for p, n in inhibitors.items()]
    moves = tuple(
        (p, symbol(p) + (makes[p] - needs[p])) for p in {**needs, **makes} if makes[p] != needs[p]
    )
    return Rule(combine("and", conditions, ONE), (Update(ONE, moves),), label=name, place=place)


def read_pnml(text: str, source: str, name: str) -> Structure:
    text, place = re.sub(r"\A\s*<\?xml\s[^>]*>", "", text), Place(source)
    if re.search(r"<!(DOCTYPE|ENTITY)", text):
        raise UnsupportedError("PNML with a DOCTYPE is not read. Remove it.", place)
    check_limits(text, source)
    try:
        nets = [element for element in ElementTree.fromstring(text) if _tag(element) == "net"]
    except (ElementTree.ParseError, UnicodeError) as error:
        raise ModelError(f"this is not well-formed XML: {error}.", place) from None
    if len(nets) != 1:
        raise ModelError(f"this file has {len(nets)} nets, and a model is one.", place)
    net = _Net(nets[0], source)
    markings = {p.get("id", ""): net.count(p, "initialMarking", 0) for p in net.all("place")}
    arcs: dict[str, tuple[Counter[str], Counter[str], dict[str, int]]] = {
        t.get("id", ""): (Counter(), Counter(), {}) for t in net.all("transition")
    }
    if (
        len({*markings, *arcs} - {""}) != len(net.all("place")) + len(net.all("transition"))
        or not arcs
    ):
        raise ModelError(
            "the net needs a transition, and an id of its own for each place and transition.", place
        )
    if capped := next((p for p in net.all("place") if net.count(p, "capacity", 0)), None):
        raise UnsupportedError(
            f"the place '{capped.get('id')}' has a capacity, which is not supported.", place
        )
    for arc in net.all("arc"):
        first, second, weight = (
            net.end(arc, "source"),
            net.end(arc, "target"),
            net.count(arc, "inscription", 1),
        )
        kind = arc.get("type") or _annotation(arc, "type") or _annotation(arc, "arctype") or ""
        if kind == "inhibitor" and first in markings and second in arcs:
            arcs[second][2][first] = weight
        elif kind not in _PLAIN_ARCS:
            raise UnsupportedError(
                f"the arc '{arc.get('id')}' is of type '{kind}', which is not supported.", place
            )
        elif first in markings and second in arcs:
            arcs[second][0][first] += weight
        elif first in arcs and second in markings:
            arcs[first][1][second] += weight
        else:
            raise ModelError(
                f"the arc '{arc.get('id')}' from '{first}' to '{second}' does not join a place and"
                " a transition.",
                place,
            )
    return Structure(
        variables=tuple(Variable(p, number(tokens), place=place) for p, tokens in markings.items()),
        rules=tuple(_rule(t, *own, place) for t, own in arcs.items()),
        name=name,
    )

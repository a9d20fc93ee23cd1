"""XML whose elements know their place, so that one can be named in a message or changed."""

from __future__ import annotations

import re
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat
from xml.sax.saxutils import quoteattr

from lotka.errors import InputError, ModelError, Place, UnsupportedError
from lotka.formats.sbml.screening import MAX_ELEMENTS, MAX_NESTING

_STEP = re.compile(
    r"""(//?)(descendant::)?(?:[\w.-]+:)?([\w.-]+|\*)"""
    r"""(?:\[\s*(?:([1-9]\d{0,8})|@(?:\w+:)?(\w+)\s*=\s*(?:'([^']*)'|"([^"]*)"))\s*\])?"""
)
_ATTRIBUTE = re.compile(rb"""\s+(?:[\w.-]+:)?([\w.-]+)\s*=\s*("[^"]*"|'[^']*')""")


class Document:
    """Tags and attributes go by their local names, whatever their namespaces."""

    def __init__(self, text: str, source: str) -> None:
        self.source = source
        self._data = text.lstrip().encode(errors="replace")
        self._positions: dict[Element, tuple[int, int]] = {}  # line and byte
        self._edits: dict[tuple[int, int], bytes] = {}
        self._depth = 0
        self._builder = TreeBuilder()
        parser = self._parser = expat.ParserCreate("utf-8")
        parser.StartDoctypeDeclHandler = self._doctype
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._builder.data
        try:
            parser.Parse(self._data, True)
        except expat.ExpatError as error:
            reason = expat.ErrorString(error.code)
            raise self._refusal(f"this XML is malformed or cut short: {reason}.") from None
        self.root = self._builder.close()

    def _refusal(self, message: str) -> InputError:
        return InputError(message, Place(self.source, self._parser.CurrentLineNumber))

    def _doctype(self, *_: object) -> None:
        raise self._refusal("a DOCTYPE's entities can expand without limit. Remove it.")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if self._depth > MAX_NESTING or len(self._positions) >= MAX_ELEMENTS:
            raise self._refusal(
                f"XML may have at most {MAX_ELEMENTS:,} elements, nested {MAX_NESTING:,} deep."
            )
        own = {_local(key): v for key, v in attributes.items() if not key.startswith("xmlns")}
        element = self._builder.start(_local(tag), own)
        self._positions[element] = self._parser.CurrentLineNumber, self._parser.CurrentByteIndex

    def _end(self, tag: str) -> None:
        self._depth -= 1
        self._builder.end(_local(tag))

    def place(self, element: Element) -> Place:
        return Place(self.source, self._positions[element][0])

    def target(self, xpath: str, place: Place) -> tuple[Element, str]:
        """The one element that an XPath picks, and the attribute that it ends in, or ""."""
        path, _, attribute = xpath.strip().partition("/@")
        top = Element("")
        top.append(self.root)
        found, position = [top], 0
        while position < len(path) or not position:
            if not (step := _STEP.match(path, position)):
                raise UnsupportedError(
                    f'the XPath "{xpath[:200]}" is not supported. Pick elements by name, with'
                    " [@id='...'] or a position.",
                    place,
                )
            found = list(dict.fromkeys(e for parent in found for e in _picked(parent, step)))
            position = step.end()
        if len(found) != 1:
            raise ModelError(
                f'the target "{xpath[:200]}" picks {len(found)} elements of {self.source}, not 1.',
                place,
            )
        return found[0], _local(attribute)

    def change(self, element: Element, attribute: str, value: str) -> None:
        """Give an attribute that the element has another value."""
        element.set(attribute, value)
        position = self._positions[element][1]
        position += len(re.split(rb"\s", self._data[position : position + 1000], maxsplit=1)[0])
        while written := _ATTRIBUTE.match(self._data, position):
            if written[1].decode() == attribute:
                self._edits[written.span(2)] = quoteattr(value).encode()
            position = written.end()

    def text(self) -> str:
        """The document as it was written, but for the changes."""
        pieces, position = [], 0
        for (start, end), value in sorted(self._edits.items()):
            pieces += [self._data[position:start], value]
            position = end
        return b"".join([*pieces, self._data[position:]]).decode()


def _local(name: str) -> str:
    return name.rpartition(":")[2]


def _picked(parent: Element, step: re.Match[str]) -> list[Element]:
    slashes, descendant, tag, index, key, single, double = step.groups()
    among = list(parent.iter())[1:] if descendant or slashes == "//" else list(parent)
    named = [element for element in among if tag in ("*", element.tag)]
    if index:
        return named[int(index) - 1 : int(index)]
    return [e for e in named if not key or e.get(key) == (single or double)]

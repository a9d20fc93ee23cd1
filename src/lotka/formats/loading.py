"""Reading a model in any format, told by its content."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path, PurePath
from typing import NamedTuple

from lotka.errors import InputError, Place, UnsupportedError
from lotka.formats.language.reader import read_language
from lotka.formats.text import decode, normalized, read_bytes, unpacked
from lotka.model.model import Model
from lotka.model.structure import Structure

_TEXT_SOURCE = "<text>"


def load(path: str | os.PathLike[str], values: Mapping[str, float] | None = None) -> Model:
    """Read a model from a `.lotka` or SBML file, which may be compressed with gzip.

    `values` sets parameters and initial values, as `Model.with_values` does.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"load takes the path of a file, not a {type(path).__name__}.")
    if isinstance(path, str) and "\n" in path.strip():
        raise InputError("load takes the path of a file. For the text of a model use lotka.parse.")
    file = Path(os.path.expanduser(path))
    return _with(load_bytes(read_bytes(file), os.fspath(path), file.parent), values)


def parse(text: str, values: Mapping[str, float] | None = None) -> Model:
    """Read a model from its text, in Lotka's language or SBML.

    `values` sets parameters and initial values, as `Model.with_values` does.
    """
    if not isinstance(text, str):
        raise InputError(
            f"parse takes the text of a model, not a {type(text).__name__}."
            " For a file use lotka.load."
        )
    if re.fullmatch(r"[^\n=#<>]+\.(lotka|xml|sbml)", text):
        raise InputError(f"parse takes the text of a model. For a file use lotka.load({text!r}).")
    return _with(_read(normalized(text), _TEXT_SOURCE, None), values)


def load_bytes(data: bytes, source: str, folder: Path | None = None) -> Model:
    """Read a model from the content of a file.

    Messages call it `source`. Files that it refers to are looked for in `folder`.
    """
    data = unpacked(data, source)
    for signature, what in _FOREIGN_SIGNATURES.items():
        if data.startswith(signature):
            raise UnsupportedError(f"this is {what}", Place(source))
    return _read(decode(data, source, comment="#"), source, folder)


def _with(model: Model, values: Mapping[str, float] | None) -> Model:
    return model.with_values(values) if values else model


def _read(text: str, source: str, folder: Path | None) -> Model:
    read = next((f.read for f in _FORMATS if re.match(f.opening, text)), _read_lotka)
    return Model(read(text, source, folder))


def _name_of(source: str) -> str:
    is_file = source != "-" and not source.startswith("<")
    return PurePath(source.removesuffix(".gz")).stem if is_file else "model"


def _read_lotka(text: str, source: str, folder: Path | None) -> Structure:
    return read_language(text, source, _name_of(source))


def _read_network(text: str, source: str, folder: Path | None) -> Structure:
    from lotka.formats.bionetgen.reader import read_network

    return read_network(text, source, _name_of(source))


def _read_xml(text: str, source: str, folder: Path | None) -> Structure:
    root = re.match(
        r"(?:\s++|<\?.*?\?>|<!--.*?-->)*+<(?:!DOCTYPE\s+)?([\w.:-]+)", text, re.S | re.I
    )
    element = root[1].rpartition(":")[2] if root else "sbml"  # libSBML reports what is malformed
    if element.lower() == "html":
        raise InputError(
            "this is a web page, not a model. Download the model file itself.", Place(source)
        )
    if element != "sbml":
        raise UnsupportedError(
            f"this XML is not SBML: its root element is <{element[:60]}>, not <sbml>.",
            Place(source),
        )
    from lotka.formats.sbml.reader import read_sbml

    return read_sbml(text.lstrip(), source, folder)


def _refusal(what: str) -> Callable[[str, str, Path | None], Structure]:
    def refuse(text: str, source: str, folder: Path | None) -> Structure:
        raise UnsupportedError(f"this is {what}", Place(source))

    return refuse


class _Format(NamedTuple):
    opening: str  # a pattern that the start of the text matches
    read: Callable[[str, str, Path | None], Structure]


_COMMENTS = r"(?:\s++|(?:#|//)[^\n]*+)*+"
_BIONETGEN = (
    r"begin[^\S\n]+(model|parameters|species|molecule|compartments|seed)\b"
    r'|(substanceUnits|version|setOption|setModelName)\("'
)
_AS_SBML = "which Lotka does not read. Export the model as SBML."
_AS_TEXT = "not a model. Save the model as plain text."

#: The first that matches reads the text, and what none matches is Lotka's own language.
_FORMATS = (
    _Format(r"\s*<[?!\w]", _read_xml),
    _Format(r"\s*\{\\rtf", _refusal(f"a rich text document, {_AS_TEXT}")),
    _Format(r'\s*\{\s*"', _refusal("JSON, not a model. Lotka reads .lotka and SBML files.")),
    _Format(_COMMENTS + _BIONETGEN, _read_network),
    _Format(_COMMENTS + r"model +\*?\w+ *(\(|\n)", _refusal(f"Antimony text, {_AS_SBML}")),
    _Format(
        r"version https://git-lfs",
        _refusal("a Git LFS pointer, not the model. Fetch the file with: git lfs pull"),
    ),
)
_FOREIGN_SIGNATURES = {
    b"PK\x03\x04": "a zip archive or an office document. Give the model file itself, unpacked.",
    b"%PDF-": f"a PDF document, {_AS_TEXT}",
    b"\xd0\xcf\x11\xe0": f"an office document, {_AS_TEXT}",
    b"\xfd7zXZ\x00": "compressed with xz. Unpack it first.",
    b"BZh91AY": "compressed with bzip2. Unpack it first.",
}

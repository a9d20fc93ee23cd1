"""Flattening hierarchical models (the `comp` package).

libSBML would look for external files by itself, also in the working directory, and read them
unscreened. So they are found and screened here, and it is pointed at copies.
"""

from __future__ import annotations

import os
import re
import tempfile
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import libsbml

from lotka.errors import InputError, ModelError, Place, UnsupportedError
from lotka.formats.sbml.document import parse_document, raise_first_error
from lotka.formats.sbml.screening import screen
from lotka.formats.text import decode, read_bytes

MAX_FILES = 1_000
MAX_SUBMODELS = 10_000
MAX_SUBMODEL_DEPTH = 50

_SKIPPED_CHECKS = (
    libsbml.LIBSBML_CAT_UNITS_CONSISTENCY,
    libsbml.LIBSBML_CAT_SBO_CONSISTENCY,
    libsbml.LIBSBML_CAT_MODELING_PRACTICE,
    libsbml.LIBSBML_CAT_OVERDETERMINED_MODEL,
)


def flatten(document: Any, source: str, folder: Path | None, root: Path | None) -> None:
    """Replace the document's model by one without submodels."""
    with tempfile.TemporaryDirectory(prefix="lotka-") as scratch:
        library = _Library(Path(scratch), source)
        library.gather(document, folder, root)
        library.count_submodels(document, "", 0)
        document.getErrorLog().clearLog()
        for category in _SKIPPED_CHECKS:
            document.setConsistencyChecks(category, False)
        options = libsbml.ConversionProperties()
        options.addOption("flatten comp", True)
        options.addOption("abortIfUnflattenable", "none")  # screening has refused those that matter
        if document.convert(options) != libsbml.LIBSBML_OPERATION_SUCCESS:
            lead = "the submodels cannot be put together"
            raise_first_error(document, source, lead)
            raise ModelError(f"{lead}. Check the file with an SBML validator.", Place(source))


class _Library:
    """The documents that a model draws on, by the address of their copies."""

    def __init__(self, scratch: Path, source: str) -> None:
        self._scratch = scratch
        self._source = source
        self._copies: dict[Path, str] = {}
        self._documents: dict[str, Any] = {}
        self._counts: dict[tuple[int, str], int] = {}

    def gather(self, main: Any, main_folder: Path | None, root: Path | None) -> None:
        pending = [(main, self._source, main_folder)]
        while pending:
            document, source, folder = pending.pop()
            plugin = document.getPlugin("comp")
            for external in plugin.getListOfExternalModelDefinitions() if plugin else ():
                place = Place(source, external.getLine())
                path = _local_file(external.getSource(), folder, root, place)
                if path not in self._copies:
                    if len(self._copies) == MAX_FILES:
                        raise InputError(f"a model may draw on at most {MAX_FILES:,} files.", place)
                    copy = self._copies[path] = str(self._scratch / f"{len(self._copies)}.xml")
                    name = str(path.relative_to(root) if root else path)
                    text = screen(decode(read_bytes(path), name), name).text
                    self._documents[copy] = parse_document(text, name)
                    pending.append((self._documents[copy], name, path.parent))
                external.setSource(self._copies[path])
        for copy, document in self._documents.items():
            if not libsbml.writeSBMLToFile(document, copy):
                raise InputError(f"cannot write to the temporary folder '{self._scratch}'.")

    def count_submodels(self, document: Any, name: str, depth: int) -> int:
        """Ten submodels of ten submodels of ... make a short file an endless model."""
        if depth > MAX_SUBMODEL_DEPTH:
            raise ModelError(
                f"the model '{name}' contains itself, or submodels are nested more than"
                f" {MAX_SUBMODEL_DEPTH} deep.",
                Place(self._source),
            )
        key = (id(document), name)
        if key not in self._counts:
            self._counts[key] = self._count(document, name, depth)
        if self._counts[key] > MAX_SUBMODELS:
            raise InputError(
                f"this model has more than {MAX_SUBMODELS:,} submodels, the limit for SBML.",
                Place(self._source),
            )
        return self._counts[key]

    def _count(self, document: Any, name: str, depth: int) -> int:
        plugin = document.getPlugin("comp")
        if plugin is None:
            return 0
        if name and (external := plugin.getExternalModelDefinition(name)) is not None:
            other = self._documents[external.getSource()]
            return self.count_submodels(other, external.getModelRef(), depth + 1)
        model = plugin.getModelDefinition(name) if name else None
        if model is None:
            model = document.getModel()
            if model is None or name not in ("", model.getId()):
                raise ModelError(f"there is no model '{name}' to include.", Place(self._source))
        return sum(
            1 + self.count_submodels(document, submodel.getModelRef(), depth + 1)
            for submodel in model.getPlugin("comp").getListOfSubmodels()
        )


def _local_file(address: str, folder: Path | None, root: Path | None, place: Place) -> Path:
    written = unquote(re.sub(r"^file:(//(?=/))?", "", address))
    if re.match(r"[A-Za-z][\w+.-]+:|[/\\]{2}", written):
        raise UnsupportedError(
            f"the external model '{address}' is not on the local disk, and Lotka fetches nothing."
            " Save it beside this file, and give its file name as the source.",
            place,
        )
    if folder is None:
        raise InputError(
            f"this model includes the file '{address}', so it must be loaded from a file itself.",
            place,
        )
    path = folder / written
    if root and not (Path(os.path.abspath(path)).is_relative_to(root) and os.path.isfile(path)):
        raise InputError(f"the archive has no file '{address}', which this model includes.", place)
    if not os.path.isfile(path):  # unlike Path.is_file, this never raises
        raise InputError(f"there is no file '{path}', which this model includes.", place)
    return path.resolve()

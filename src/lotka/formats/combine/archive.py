"""A COMBINE archive to a `Structure`: the model of its time course, or else its master model."""

from __future__ import annotations

import tempfile
import warnings
from pathlib import Path

from lotka.errors import InputError, LotkaWarning, Place, UnsupportedError
from lotka.formats.combine.document import Document
from lotka.formats.combine.folder import Folder
from lotka.formats.combine.sedml import Experiment, read_experiments
from lotka.formats.combine.unpacking import MANIFEST, unpack
from lotka.formats.sbml.reader import read_sbml
from lotka.model.structure import Structure


def read_archive(data: bytes, source: str, task: str | None) -> Structure:
    with tempfile.TemporaryDirectory(prefix="lotka-") as scratch:
        root = Path(scratch).resolve()
        unpack(data, source, root)
        folder = Folder(root, root, source)
        manifest = Document(folder.read(root / MANIFEST), folder.title(root / MANIFEST))
        experiments = [
            Experiment(folder.read(path), folder.title(path), folder.beside(path))
            for path in _listed(manifest, folder, "sed-ml", "sedml")
        ]
        if task is not None or any(experiment.tasks for experiment in experiments):
            return read_experiments(experiments, source, task)
        if not (models := _listed(manifest, folder, "sbml")):
            raise _without_model(manifest, source)
        if len(models) > 1 and not any(map(_is_master, (e.attrib for e in manifest.root))):
            notice = (
                f"{source} has {len(models)} models and marks none as master. This is the first,"
                f" '{models[0].relative_to(root)}'; for another, unpack the archive."
            )
            warnings.warn(notice, LotkaWarning, stacklevel=2)
        path = models[0]
        return read_sbml(folder.read(path).lstrip(), folder.title(path), path.parent, root)


def _is_master(entry: dict[str, str]) -> bool:
    return entry.get("master", "").lower() in ("true", "1")


def _listed(manifest: Document, folder: Folder, *formats: str) -> list[Path]:
    """The files of a format, the master first."""
    entries = [
        entry
        for entry in manifest.root.iterfind("content")
        if any(name in entry.get("format", "").lower() for name in formats)
    ]
    entries.sort(key=lambda entry: not _is_master(entry.attrib))
    return list({folder.find(e.get("location", ""), manifest.place(e)): None for e in entries})


def _without_model(manifest: Document, source: str) -> InputError:
    formats = " ".join(entry.get("format", "") for entry in manifest.root).lower()
    for language in ("CellML", "NeuroML", "LEMS", "BNGL", "VCML", "Smoldyn"):
        if language.lower() in formats:
            return UnsupportedError(
                f"its model is in {language}, which is not supported. Export it as SBML.",
                Place(source),
            )
    return InputError("this archive's manifest lists no SBML model.", Place(source))

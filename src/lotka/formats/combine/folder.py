"""The files that a SED-ML document may refer to: those of its archive, or of the local disk."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from lotka.errors import InputError, Place, UnsupportedError
from lotka.formats.text import decode, read_bytes


class Folder(NamedTuple):
    path: Path | None  # None for text that came from no file
    root: Path | None = None  # of the unpacked archive, which nothing may leave
    archive: str = ""  # what messages call it

    def find(self, address: str, place: Place) -> Path:
        if re.match(r"(?!file:)[A-Za-z][\w+.-]+:|(file:)?[/\\]{2}(?!/)", address):
            raise UnsupportedError(
                f"the source '{address}' is remote, and Lotka fetches nothing. Save the model"
                " beside this file, and give its file name as the source.",
                place,
            )
        if self.path is None:
            raise InputError(
                f"this refers to the file '{address}', so it must be loaded from a file itself.",
                place,
            )
        written = re.sub(r"^file:(//)?", "", address)
        for name in (written, unquote(written)):
            path = Path(os.path.abspath(self.path / name))
            if self.root and not path.is_relative_to(self.root):
                raise InputError(f"'{address}' lies outside the archive.", place)
            if os.path.isfile(path):
                return path
        where = "in the archive" if self.root else "beside this one"
        raise InputError(f"there is no file '{address}' {where}.", place)

    def title(self, path: Path) -> str:
        return f"{self.archive}/{path.relative_to(self.root)}" if self.root else str(path)

    def read(self, path: Path) -> str:
        return decode(read_bytes(path), self.title(path))

    def beside(self, path: Path) -> Folder:
        return self._replace(path=path.parent)

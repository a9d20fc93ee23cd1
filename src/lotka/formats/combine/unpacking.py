"""A zip archive to a folder, with everything checked before anything is written."""

from __future__ import annotations

import io
import re
import shutil
import stat
import struct
import zipfile
import zlib
from pathlib import Path

from lotka.errors import InputError, Place, UnsupportedError
from lotka.formats.text import MAX_BYTES

MAX_ENTRIES = 10_000
MANIFEST = "manifest.xml"

_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    NotImplementedError,
    struct.error,
    UnicodeError,
)


def unpack(data: bytes, source: str, folder: Path) -> None:
    place = Place(source)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            for parts, entry in _checked_entries(archive.infolist(), place).items():
                path = folder.joinpath(*parts)
                path.parent.mkdir(parents=True, exist_ok=True)
                # zipfile stops at the size that the entry declares, and then checks the sum.
                with archive.open(entry) as packed, path.open("wb") as file:
                    shutil.copyfileobj(packed, file)
    except InputError:
        raise
    except (*_DAMAGE, ValueError):
        raise InputError(
            "this zip archive is damaged or cut short. Fetch or export it again.", place
        ) from None
    except OSError as error:
        raise InputError(f"cannot unpack this archive: {error.strerror or error}.", place) from None


def _checked_entries(
    entries: list[zipfile.ZipInfo], place: Place
) -> dict[tuple[str, ...], zipfile.ZipInfo]:
    if len(entries) > MAX_ENTRIES:
        raise InputError(f"this archive has more than {MAX_ENTRIES:,} entries, the limit.", place)
    if sum(entry.file_size for entry in entries) > MAX_BYTES:
        raise InputError(
            f"this archive unpacks to more than {MAX_BYTES // 2**20} MB, the limit.", place
        )
    files = {}
    for entry in entries:
        name = entry.filename.replace("\\", "/")
        parts = tuple(part for part in name.split("/") if part not in ("", "."))
        about = f"the entry '{name[:100]}'"
        if ".." in parts or re.search(r"^/|(^|/)[A-Za-z]:", name):
            raise InputError(f"{about} would be unpacked outside the archive's folder.", place)
        if len(parts) > 100:
            raise InputError(f"{about} lies more than 100 folders deep, the limit.", place)
        if stat.S_ISLNK(entry.external_attr >> 16):
            raise InputError(f"{about} is a symbolic link. Pack the file itself.", place)
        if entry.flag_bits & 1:
            raise UnsupportedError(f"{about} is encrypted. Pack it without a password.", place)
        # zipfile expands the other methods in one piece, whatever size the entry declares.
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise UnsupportedError(f"{about} is not compressed with deflate. Pack it again.", place)
        if parts and not name.endswith("/"):
            files[parts] = entry  # of two with one name the last holds, as in every unzip
    if (MANIFEST,) not in files:
        raise UnsupportedError(
            f"this is a zip archive or an office document. A COMBINE archive has a {MANIFEST} at"
            " its top. Give the model file itself, unpacked.",
            place,
        )
    return files

"""SBML identifiers for a model's names, which may hold any letter."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

_VALID = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")


class Identifiers(dict[str, str]):
    """From each name to its identifier. A name that is valid is its own."""

    def __init__(self, names: Sequence[str]) -> None:
        self._taken = set(names)
        for name in names:
            self[name] = name if _VALID.fullmatch(name) else self.fresh(name)

    def fresh(self, wish: str) -> str:
        """An identifier like `wish` that nothing else has. It is also a name for itself."""
        stem = "".join(map(_spelled, unicodedata.normalize("NFKD", wish)))
        stem = stem if _VALID.fullmatch(stem) else f"_{stem}"
        identifier, copies = stem, 1
        while identifier in self._taken:
            copies += 1
            identifier = f"{stem}_{copies}"
        self._taken.add(identifier)
        self[identifier] = identifier
        return identifier


def _spelled(character: str) -> str:
    if character.isascii() and character.isalnum():
        return character
    if greek := re.fullmatch(r"GREEK (\w+) LETTER (\w+)", unicodedata.name(character, "")):
        letter = greek[2].lower().replace("lamda", "lambda")  # Unicode's spelling
        return letter.title() if greek[1] == "CAPITAL" else letter
    return "" if unicodedata.combining(character) else "_"

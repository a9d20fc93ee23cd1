"""Telling Antimony from a mistake in Lotka's language, which has the same arrows and primes."""

from __future__ import annotations

import re

_COMMENTARY = re.compile(r'/\*.*?(?:\*/|\Z)|```.*?(?:```|\Z)|(?:#|//)[^\n]*|"[^"\n]*"', re.S)
_START = r"(?m)^[ \t]*+"
_BLOCK = _START + r"(?:model|module|function)[ \t]+\*?[ \t]*\w"
_END = r"(?m)(?:^|;)[ \t]*+end\b"
_ONLY_LOTKA = _START + r"(?:(?:param|let|until|volume)[ \t]+[^\s=:]|var[ \t]+\w+[ \t]*=)|@|\[t"
_ONLY_ANTIMONY = (
    _START + r'(?:(?:species|compartment|const|formula|substanceOnly)[ \t]+[$\w]|import[ \t]*""'
    r"|(?>[^\n;]*?[-=]>)[^\n;]*+;|\w++'?[ \t]*:?=[^\n;]*+;)"
)


def bare(text: str) -> str:
    """The text without comments and the insides of strings, with every line where it was."""
    return _COMMENTARY.sub(lambda m: '""' if m[0][0] == '"' else "\n" * m[0].count("\n"), text)


def is_antimony(text: str, source: str) -> bool:
    """Whether text that is not valid in Lotka's language was meant as Antimony."""
    code, name = bare(text), source.lower().removesuffix(".gz")
    if re.search(_BLOCK, code) and re.search(_END, code):
        return True
    # Bare lines such as x = 1 could be either, and there the suffix decides.
    if name.endswith((".ant", ".antimony")):
        return bool(code.strip())
    if name.endswith(".lotka") or re.search(_ONLY_LOTKA, code):
        return False
    return bool(re.search(_BLOCK, code) or re.search(_ONLY_ANTIMONY, code))

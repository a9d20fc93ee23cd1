"""XML as indented lines. libSBML's own writer keeps only 15 digits of a number."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable

_ESCAPES = str.maketrans({c: f"&#{ord(c)};" for c in "\t\n\r"})
_ESCAPES |= str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"})
_NOT_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")

Attribute = str | float | bool | None


def element(tag: str, /, *children: Iterable[str], **attributes: Attribute) -> list[str]:
    """The lines of an element. Attributes that are None are left out."""
    opening = tag + "".join(f' {k}="{_text(v)}"' for k, v in attributes.items() if v is not None)
    inner = [f"  {line}" for child in children for line in child]
    return [f"<{opening}>", *inner, f"</{tag}>"] if inner else [f"<{opening}/>"]


def list_of(kind: str, members: Iterable[list[str]]) -> list[str]:
    """A `listOf...` element, or nothing: Level 3 Version 1 forbids empty lists."""
    children = list(members)
    return element(f"listOf{kind}", *children) if children else []


def number_text(value: float) -> str:
    if math.isnan(value):
        return "NaN"
    return repr(float(value)).removesuffix(".0").replace("inf", "INF")


def _text(value: str | float | bool) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return _NOT_XML.sub(" ", value.translate(_ESCAPES))
    return number_text(value)

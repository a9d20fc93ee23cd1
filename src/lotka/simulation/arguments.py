"""Checks of single arguments, with messages that name them."""

from __future__ import annotations

import math
import operator
from typing import Any

from lotka.errors import InputError


def real_number(name: str, value: Any, least: float = 0.0, *, above: bool = False) -> float:
    """A finite number that is at least, or above, `least`."""
    try:
        number = math.nan if isinstance(value, str | bytes | bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not (least < number < math.inf or (number == least and not above)):
        bound = f", above {least:g}" if above else f", {least:g} or more"
        raise InputError(
            f"{name} must be a finite number{bound * (least > -math.inf)}; got {value!r}."
        )
    return number + 0.0  # never -0.0


def whole_number(name: str, value: Any, least: int) -> int:
    try:
        is_whole_float = isinstance(value, float) and value.is_integer()
        number = int(value) if is_whole_float else operator.index(value)
    except TypeError:
        number = least - 1
    if number < least or isinstance(value, bool):
        raise InputError(f"{name} must be a whole number, {least} or more; got {value!r}.")
    return number


def list_of_text(name: str, value: Any) -> tuple[str, ...]:
    """One string, or several."""
    try:
        items = (value,) if isinstance(value, str) else tuple(dict.fromkeys(value))
    except TypeError:
        items = (value,)
    if not all(isinstance(item, str) for item in items):
        raise InputError(f"{name} must be a string or a list of strings; got {value!r:.60}.")
    return items

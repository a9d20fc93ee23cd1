"""Packages that only some features need."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from lotka.errors import InputError


class MissingExtraError(InputError, ImportError):
    """An optional package is not installed."""


def extra(package: str, purpose: str) -> Any:
    try:
        return import_module(package)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs {package}, which cannot be imported. Run: pip install {package}"
        ) from error

"""Figures as files. Importing this does not import Matplotlib, so a name is checked at once."""

from __future__ import annotations

import io
import os
from typing import TYPE_CHECKING

from lotka.errors import InputError
from lotka.files import FilePath, is_stream, suffix_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


def image_format(path: FilePath) -> str:
    suffix = suffix_of(path)
    if suffix in SUFFIXES:
        return suffix[1:]
    if is_stream(path):
        return "png"
    raise InputError(
        f"cannot tell an image format from the name '{os.fspath(path)}'."
        " End it with .png, .svg, .pdf or .jpg."
    )


def image_bytes(ax: Axes, format: str, dpi: int = 200) -> bytes:
    """The whole figure that `ax` is on."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    assert isinstance(ax.figure, Figure)
    image = io.BytesIO()
    with rc_context({"agg.path.chunksize": 20_000}):  # Agg cannot draw a million firings at once
        ax.figure.savefig(image, format=format, dpi=dpi)
    return image.getvalue()

"""How a result shows itself in a notebook: as its plot."""

from __future__ import annotations

import warnings
from typing import Any

from lotka.errors import LotkaError


def picture_html(result: Any) -> str:
    """Its default plot as an image element, or nothing if it has none."""
    from base64 import b64encode

    from lotka.plots.images import image_bytes
    from lotka.plots.style import new_axes

    ax = new_axes(pyplot=False)  # or the notebook would show the figure a second time
    try:
        with warnings.catch_warnings(action="ignore"):
            result.plot(ax=ax)
            image = b64encode(image_bytes(ax, "png", dpi=120)).decode()
    except LotkaError:
        return ""
    return f'<img alt="plot" width="640" src="data:image/png;base64,{image}"/>'


class Pictured:
    """For a result whose `plot` takes `ax`."""

    def _repr_html_(self) -> str:
        from html import escape

        return f"<div><pre>{escape(repr(self))}</pre>{picture_html(self)}</div>"

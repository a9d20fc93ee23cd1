"""The models that come with Lotka."""

from __future__ import annotations

from pathlib import Path

from lotka.errors import UnknownNameError, did_you_mean
from lotka.formats.language.reader import description_of, read_language
from lotka.model.model import Model

# A plain path, because importing importlib.resources takes longer than reading a model.
_FOLDER = Path(__file__).parent.parent / "examples"


def example(name: str) -> Model:
    """A bundled model, such as `"sir"`. `lotka.examples()` lists them."""
    return Model(read_language(example_text(name), f"{name}.lotka", name))


def examples() -> dict[str, str]:
    """The name of each bundled model, with a line that describes it."""
    return {name: description_of(example_text(name)) for name in _names()}


def example_text(name: str) -> str:
    """The text of a bundled model, as a start for one's own."""
    names = _names()
    if name not in names:
        advice = did_you_mean(str(name), names) or f" There are: {', '.join(names)}."
        raise UnknownNameError(f"there is no example '{name}'.{advice}")
    return (_FOLDER / f"{name}.lotka").read_text(encoding="utf-8")


def _names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.lotka"))

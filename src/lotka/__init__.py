"""Write a model once; run it as a recurrence, as ODEs or as a stochastic process.

The names in `__all__` are the public API. Every submodule is private. Each name is imported when it
is first used, which keeps `import lotka` and the command quick.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

from lotka.errors import (
    ComputationError,
    InputError,
    LotkaError,
    LotkaWarning,
    ModelError,
    UnknownNameError,
    UnsupportedError,
)
from lotka.version import __version__

if TYPE_CHECKING:
    from lotka.formats.examples import example, examples
    from lotka.formats.loading import load, parse
    from lotka.formats.saving import save
    from lotka.model.model import Model
    from lotka.simulation.result import Result
    from lotka.simulation.simulate import simulate

_HOMES = {
    "Model": "lotka.model.model",
    "Result": "lotka.simulation.result",
    "example": "lotka.formats.examples",
    "examples": "lotka.formats.examples",
    "load": "lotka.formats.loading",
    "parse": "lotka.formats.loading",
    "save": "lotka.formats.saving",
    "simulate": "lotka.simulation.simulate",
}

__all__ = [
    "ComputationError",
    "InputError",
    "LotkaError",
    "LotkaWarning",
    "Model",
    "ModelError",
    "Result",
    "UnknownNameError",
    "UnsupportedError",
    "__version__",
    "example",
    "examples",
    "load",
    "parse",
    "save",
    "simulate",
]


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'lotka' has no attribute '{name}'")
    globals()[name] = value = getattr(import_module(_HOMES[name]), name)
    return value


def __dir__() -> list[str]:
    return list(__all__)

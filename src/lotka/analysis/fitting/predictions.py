"""The model's values at the measurements, and their derivatives by the unknowns."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from lotka.analysis.fitting.observations import Observations
from lotka.analysis.fitting.unknowns import Unknowns
from lotka.analysis.variational import Variational
from lotka.model.components import Definition
from lotka.model.expression import Expr
from lotka.model.model import Model
from lotka.model.structure import Structure
from lotka.simulation.distribution.venue import Venue
from lotka.simulation.experiment import Experiment
from lotka.simulation.moments import Floats

#: Of a central difference, relative to the value.
_STEP = 1e-4


def _with_outputs(structure: Structure, formulas: tuple[Expr, ...]) -> Structure:
    added = tuple(Definition(f"(observed {i})", f) for i, f in enumerate(formulas))
    return replace(structure, definitions=structure.definitions + added)


def curves(model: Model, formulas: tuple[Expr, ...], times: Floats, rtol: float | None) -> Floats:
    """By time and formula."""
    structure = model.structure.derived(_with_outputs, formulas)
    keys = [definition.name for definition in structure.definitions[-len(formulas) :]]
    experiment = Experiment.of(
        Model(structure, model.overrides), Venue(), times=times, select=keys, rtol=rtol, seed=0
    )
    return np.asarray(experiment.outcome()[0].data[0])


@dataclass
class Exact:
    """From the variational equations."""

    system: Variational
    experiment: Experiment
    unknowns: Unknowns
    seen: Observations
    _last: tuple[bytes, tuple[Floats, Floats]] | None = None

    def __call__(self, point: Floats) -> tuple[Floats, Floats]:
        """The first and the last point of a search are each asked for twice."""
        last = self._last
        if last is None or last[0] != point.tobytes():
            last = self._last = point.tobytes(), self._solved(point)
        return last[1]

    def _solved(self, point: Floats) -> tuple[Floats, Floats]:
        values, seen = self.unknowns.values(point), self.seen
        data = self.experiment._replace(model=self.system.at(values.tolist())).outcome()[0].data
        found = data.reshape(len(seen.times), len(seen.formulas), -1)[seen.row, seen.column]
        return found[:, 0], found[:, 1:] * np.where(self.unknowns.is_log, values, 1.0)


@dataclass(frozen=True)
class Differenced:
    """By central differences, one-sided at a bound."""

    model: Model
    rtol: float | None
    unknowns: Unknowns
    seen: Observations

    def values(self, point: Floats) -> Floats:
        unknowns, seen = self.unknowns, self.seen
        model = self.model.with_values(
            dict(zip(unknowns.names, unknowns.values(point), strict=True))
        )
        return curves(model, seen.formulas, seen.times, self.rtol)[seen.row, seen.column]

    def __call__(self, point: Floats) -> tuple[Floats, Floats]:
        unknowns, slopes = self.unknowns, []
        sizes = np.maximum(np.abs(point), 0.01 * np.abs(unknowns.first))
        steps = _STEP * np.where(unknowns.is_log | (sizes == 0), 1.0, sizes)
        for j, step in enumerate(np.diag(steps)):
            above, below = (np.clip(point + s, unknowns.low, unknowns.high) for s in (step, -step))
            slopes.append((self.values(above) - self.values(below)) / (above[j] - below[j]))
        return self.values(point), np.transpose(slopes)

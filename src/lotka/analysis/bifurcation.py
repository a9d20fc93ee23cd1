"""`bifurcations`: how steady states and their stability change with a parameter.

Branches start from the steady states found at several values, and from every branch point and
period doubling that turns up on the way (`tracing.py`).
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lotka.analysis import attractors, roots
from lotka.analysis.attractors import Attractors
from lotka.analysis.continuation import Curve, Point
from lotka.analysis.dynamics import Dynamics, refuse_constructs
from lotka.analysis.orbits import Cycle, cycles
from lotka.analysis.roots import Equations
from lotka.analysis.settling import reached_state
from lotka.analysis.tracing import Tracer
from lotka.errors import ComputationError, InputError, LotkaWarning, UnknownNameError, did_you_mean
from lotka.model.model import Model
from lotka.notebook import Pictured
from lotka.simulation.arguments import real_number, require_model, whole_number
from lotka.simulation.moments import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Where in the range branches are sought. They are not round, so as not to fall on a bifurcation.
_SEEDS = (0.5137, 0.0013, 0.9987, 0.2471, 0.7613)
#: A positive range whose ends differ by more than this factor is followed in stretches.
_WIDE = 1e3
_MOST_STRETCHES = 12


@dataclass(frozen=True, eq=False)
class BifurcationPoint:
    parameter: float
    #: "fold", "branch", "hopf", "period-doubling" or "neimark-sacker".
    kind: str
    values: dict[str, float]
    #: The one that crosses. At a Hopf point its imaginary part is the angular frequency.
    eigenvalue: complex
    #: That of the cycle of a recurrence on which it lies; 1 on a steady state.
    period: int = 1


@dataclass(frozen=True, eq=False, repr=False)
class Branch:
    """A curve of steady states, or of a recurrence's cycles, point by point."""

    parameter: Floats
    #: For a cycle, a row for each of its points.
    values: dict[str, Floats]
    stable: Any
    period: int = 1

    def __getitem__(self, name: str) -> Floats:
        return self.values[name]

    def __repr__(self) -> str:
        what = "steady states" if self.period == 1 else f"cycles of period {self.period}"
        return f"<Branch of {what}, from {self.parameter.min():g} to {self.parameter.max():g}>"


@dataclass(frozen=True, eq=False)
class Bifurcations(Pictured):
    model: Model = field(repr=False)
    parameter: str
    low: float
    high: float
    branches: list[Branch]
    points: list[BifurcationPoint]
    #: What could not be followed.
    notices: tuple[str, ...] = ()

    @cached_property
    def attractors(self) -> Attractors:
        """By simulation: the orbit diagram, or the envelope of oscillations past Hopf points."""
        if self.model.structure.recurrences:
            return attractors.orbit_diagram(self.model, self.parameter, self.low, self.high)
        return attractors.envelope(self)

    def plot(self, variable: str | None = None, *, ax: Axes | None = None) -> Axes:
        """The diagram for one variable, by default the one that shows most."""
        from lotka.plots.bifurcation import plot_bifurcations

        return plot_bifurcations(self, variable, ax)


def _seeds(
    parameter: str, equations: Equations, values: list[float]
) -> Iterator[tuple[float, Floats]]:
    dynamics = equations.dynamics
    for value in values:
        equations.use(dynamics.numbers({parameter: value}))
        reached = reached_state(equations, dynamics.model.with_values({parameter: value}))
        for x, freedom in roots.search(equations, reached, roots.starts_for(equations.n) // 3):
            if not freedom:
                yield value, x


def _range(model: Model, parameter: Any, low: Any, high: Any) -> tuple[float, float]:
    quantity = model.structure.quantities.get(parameter) if isinstance(parameter, str) else None
    moving = {
        *model.structure.species,
        *(e.name for e in (*model.structure.odes, *model.structure.recurrences)),
    }
    if quantity is None or parameter not in model.values or parameter in moving:
        hint = (
            did_you_mean(str(parameter), model.parameters)
            or f" It has {', '.join(list(model.parameters)[:12]) or 'none'}."
        )
        raise UnknownNameError(f"'{model.name}' has no parameter '{parameter}'.{hint}")
    given = getattr(quantity, "range", None) or (None, None)
    if (low is None or high is None) and given[0] is None:
        raise InputError(f"give the range of '{parameter}': its lowest and its highest value.")
    ends = [
        real_number(n, d if x is None else x, -math.inf, above=True)
        for n, x, d in zip(("low", "high"), (low, high), given, strict=True)
    ]
    if ends[0] == ends[1]:
        raise InputError(f"the range of '{parameter}' is empty: both ends are {ends[0]:g}.")
    return min(ends), max(ends)


def _branch(curve: Curve, ends: tuple[float, float], period: int, path: list[Point]) -> Branch:
    curve.period = period
    states = np.array([[curve.state(v) for v in curve.orbit(point.u)] for point in path]).T
    values = dict(
        zip(curve.dynamics.variables, states[:, 0] if period == 1 else states, strict=False)
    )
    stable = np.array([point.unstable == 0 for point in path])
    parameter = np.array([_snapped(curve.parameter(point.u), ends) for point in path])
    return Branch(parameter, values, stable, period)


def _stretches(low: float, high: float) -> list[tuple[float, float]]:
    """A range of many decades in parts, since on one scale the lowest would be a single step."""
    if not 0 < _WIDE * low < high:
        return [(low, high)]
    count = min(math.ceil((math.log10(high) - math.log10(low)) / 2), _MOST_STRETCHES)
    joints = 1.0137 * np.geomspace(low, high, count + 1)[1:-1]  # not round, like the seeds
    return list(pairwise([low, *joints.tolist(), high]))


def _snapped(value: float, ends: tuple[float, float]) -> float:
    """0, if it is within the error of locating a point."""
    return 0.0 if ends[0] <= 0 and abs(value) < 1e-9 * (ends[1] - ends[0]) else value


class _Followed(NamedTuple):
    branches: list[Branch]
    points: list[BifurcationPoint]
    loose_ends: list[float]
    continua: list[float]
    singular: list[str]  # states at which a slope is infinite


def _follow(
    model: Model, equations: Equations, parameter: str, ends: tuple[float, float], max_period: int
) -> _Followed | None:
    """All that is found between the ends, or None if there is no state to start from."""
    dynamics, (low, high) = equations.dynamics, ends
    values = [low + share * (high - low) for share in _SEEDS]
    seeds, singular = [], []
    for value, x in _seeds(parameter, equations, values):
        if np.isfinite(equations.linearisation(x)).all():
            seeds.append((value, x))
        else:
            singular.append(
                ", ".join(f"{n} = {v:.6g}" for n, v in zip(dynamics.names[:6], x, strict=False))
            )
    if not seeds:
        return None
    sizes = np.abs([x for _, x in seeds])
    # The scale is that of the usual seed, since a branch may run off to infinity at an end.
    scales = [
        np.minimum(s.max(), 10 * np.median(s[s > 0])) if s.any() else t
        for s, t in zip(sizes.T, equations.typical, strict=True)
    ]
    curve = Curve(equations.reduced, parameter, (low, high), np.array(scales))
    tracer = Tracer(curve, max_period)
    with np.errstate(all="ignore"):
        for value, x in seeds:
            tracer.trace(np.append(x[equations.kept], value - low) / curve.scales)
        tracer.switch_branches()
        for value in values if dynamics.is_map else ():  # doubled before the range
            for cycle in cycles(model.with_values({parameter: value}), max_period=1):
                curve.period = cycle.period
                x = np.array([_past(cycle, name) for name in equations.reduced.names])
                if cycle.period <= max_period and cycle.period.bit_count() == 1:
                    tracer.trace(np.append(x, value - low) / curve.scales)
                    tracer.switch_branches()
        branches = [_branch(curve, ends, *path) for path in tracer.paths]
    points = [
        BifurcationPoint(
            _snapped(curve.parameter(point.u), ends),
            kind,
            dict(zip(dynamics.variables, _cleaned(curve, point.u, kind), strict=False)),
            eigenvalue,
            period,
        )
        for period, (kind, point, eigenvalue) in tracer.specials
    ]
    continua = [_snapped(low + share * (high - low), ends) for share in sorted(tracer.continua)]
    return _Followed(branches, points, tracer.loose_ends, continua, singular)


def bifurcations(
    model: Model,
    parameter: str,
    low: float | None = None,
    high: float | None = None,
    *,
    max_period: int = 8,
) -> Bifurcations:
    """The branches of steady states over a range of one parameter, and their special points.

    The range is by default the parameter's own. A recurrence's cycles are followed from each period
    doubling, up to `max_period`.
    """
    require_model("bifurcations", model)
    low, high = _range(model, parameter, low, high)
    refuse_constructs(model.structure, "continuation")
    model = model.with_values({parameter: model.values[parameter]})  # it no longer follows others
    max_period = whole_number("max_period", max_period, 1)
    dynamics = Dynamics(model)
    dynamics.require_no_time("steady states")
    equations = Equations(dynamics)
    parts = [
        part
        for ends in _stretches(low, high)
        if (part := _follow(model, equations, parameter, ends, max_period))
    ]
    if not parts:
        raise ComputationError(
            f"no isolated steady state of '{model.name}' was found for '{parameter}' from"
            f" {low:g} to {high:g}. There is none, they form a continuum, or the equations have no"
            " slope there; 'lotka steady' tells which."
        )
    branches = [branch for part in parts for branch in part.branches]
    points = [point for part in parts for point in part.points]
    notices = tuple(
        f"a branch could not be followed past {parameter} = {value:.6g}, where the equations"
        " may have a corner or a pole."
        for value in dict.fromkeys(float(f"{v:.6g}") for part in parts for v in part.loose_ends)
    )
    notices += tuple(
        f"at {parameter} = {value:.6g} the steady states form a continuum. Its stability is not"
        " decided, and it was not searched for bifurcations."
        for part in parts
        for value in part.continua
    )
    notices += tuple(
        f"the steady state at {state} was not followed: the equations have no finite slope there."
        for state in [state for part in parts for state in part.singular][:1]
    )
    for notice in notices:
        warnings.warn(notice, LotkaWarning, stacklevel=2)
    return Bifurcations(
        model, parameter, low, high, branches, sorted(points, key=lambda p: p.parameter), notices
    )


def _past(cycle: Cycle, name: str) -> float:
    """The value of a state, such as N or N[t-1], at the cycle's first point."""
    variable, _, back = name.partition("[t-")
    return float(cycle.values[variable][-int(back[:-1] or 0) % cycle.period])


def _cleaned(curve: Curve, u: Floats, kind: str) -> list[float]:
    """With zeros for what is within the error, which is larger where two branches cross."""
    state, error = curve.state(u), 1e-6 if kind == "branch" else 1e-8
    return [float(x) for x in np.where(np.abs(state) < error * curve.whole_scales, 0, state)]

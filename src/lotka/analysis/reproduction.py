"""The basic reproduction number, by the next-generation matrix.

At the disease-free state the infected compartments follow x' = (F - V) x, where F holds the new
infections and V all else. R0 is the spectral radius of F V^-1 (van den Driessche and Watmough,
Math. Biosci. 180:29, 2002). For a recurrence x[t+1] = (F + T) x, and V is 1 - T.

The equations do not say which terms are new infections. Here they are the terms by which a
compartment adds to itself, and those by which it adds to another that are not linear in the
variables and that it does not itself lose.
"""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import sympy

from lotka.analysis import exact_states
from lotka.analysis.algebra import TIME_LIMIT, TooHardError, tidied, to_sympy, value_of, within
from lotka.analysis.dynamics import Dynamics, refuse_constructs
from lotka.analysis.roots import Equations
from lotka.analysis.settling import reached_state
from lotka.errors import ComputationError, InputError, LotkaWarning, UnknownNameError, did_you_mean
from lotka.model.derivatives import gradients
from lotka.model.expression import ZERO, Expr, dependents, symbol, total
from lotka.model.model import Model
from lotka.model.terms import Term, terms_of
from lotka.simulation.arguments import list_of_text, real_number, require_model
from lotka.simulation.moments import Floats


@dataclass(frozen=True, eq=False)
class ReproductionNumber:
    value: float
    #: A SymPy expression in the parameters, or None if algebra did not find one in time.
    formula: Any
    infected: tuple[str, ...]
    disease_free: dict[str, float]
    #: F V^-1: entry (i, j) is the number of new cases of type i from one of type j.
    matrix: Floats

    def __float__(self) -> float:
        return self.value


class _Piece(NamedTuple):
    """What one term of a state's equation adds to the linearisation."""

    row: int
    column: int
    slope: Expr
    is_linear: bool
    term: Expr


def _terms(dynamics: Dynamics, row: int) -> list[Term]:
    formula = dynamics.formulas[row]
    moving = dependents([formula], set(dynamics.symbols).__contains__)
    return terms_of(formula, moving, open_all=False)


def _pieces(dynamics: Dynamics, row: int, infected: Sequence[int]) -> list[_Piece]:
    states, pieces = dynamics.symbols, []
    for term in _terms(dynamics, row):
        is_linear = len(term.moving) == 1 and term.moving[0] in states
        for k, slope in gradients([term.formula], [states[i] for i in infected])[0].items():
            pieces.append(_Piece(row, infected[k], slope, is_linear, term.formula))
    return pieces


def _at(dynamics: Dynamics, formulas: Sequence[Expr], x: Floats) -> Floats:
    return np.array(
        dynamics.values_of(formulas, dict(zip(dynamics.symbols, x, strict=True))), float
    )


def _named(dynamics: Dynamics, infected: Any) -> list[int]:
    names = dynamics.variables
    if infected is None:
        infected = [name for name in names if name == "I"]
        if not infected:
            raise InputError(
                f"say which variables are infected (--infected), of: {', '.join(names[:20])}."
            )
    chosen = list_of_text("infected", infected)
    for name in chosen:
        if name not in names:
            raise UnknownNameError(
                f"'{name}' is not a variable that changes.{did_you_mean(name, names)}"
            )
    if not chosen:
        raise InputError("infected must name at least one variable.")
    return [i for i, name in enumerate(names) if name in chosen]


def _stage_behind(dynamics: Dynamics, term: Term, x: Floats) -> int | None:
    """The one variable without which a term vanishes, other than those who are infected by it."""
    states, found = dynamics.symbols, []
    for j, state in enumerate(states):
        if x[j] and _at(dynamics, [term.formula], np.where(np.arange(len(x)) == j, 0, x))[0] == 0:
            same = (t for t in _terms(dynamics, j) if Counter(t.moving) == Counter(term.moving))
            is_susceptible = term.moving != (state,) and any(t.number < 0 for t in same)
            found += [j] * (not is_susceptible)
    return found[0] if len(found) == 1 else None


def _completed(dynamics: Dynamics, named: list[int]) -> list[int]:
    """With the stages that lead to those named, such as the exposed."""
    infected, start = list(named), np.abs(dynamics.values_of(dynamics.initial))
    x = np.random.default_rng(0).uniform(0.5, 1, len(start)) * (start.max() or 1) / len(start)
    x[infected] = 0
    for i in infected:
        terms = _terms(dynamics, i)
        for k, term in enumerate(terms):
            sizes = _at(dynamics, [each.formula for each in terms], x)
            if not sizes[k] > 0 or -sizes[k] in sizes:  # the two of S*(1 - exp(-b*I)) cancel
                continue
            stage = _stage_behind(dynamics, term, x)
            if stage is None or 0 < start[stage] == start.max():
                raise InputError(
                    f"'{dynamics.model.name}' has no disease-free state: the term {term.formula!r}"
                    f" makes '{dynamics.names[i]}' without any of"
                    f" {', '.join(dynamics.names[k] for k in infected)}. Name every infected"
                    " variable, and leave out infection from outside."
                )
            infected.append(stage)
            x[stage] = 0
    return sorted(infected)


def _cured(dynamics: Dynamics, infected: list[int]) -> Model:
    """The model with those infected at the start put back among the susceptible."""
    x = np.array(dynamics.values_of(dynamics.initial), float)
    x = np.where(x == 0, 1e-3 * np.abs(x).max(), x)
    healthy = [i for i in range(len(x)) if i not in infected]
    pieces = {i: _pieces(dynamics, i, infected) for i in range(len(x))}

    def is_loss(piece: _Piece) -> bool:
        """A recurrence may instead give those who escape, as in S*exp(-b*I)."""
        term, slope = _at(dynamics, [piece.term, piece.slope], x)
        return bool(term < 0 or (dynamics.is_map and slope < 0))

    losses = {i: {-p.term for p in pieces[i] if is_loss(p)} for i in pieces}
    new = {dynamics.names[i]: dynamics.initial[i] for i in healthy}
    for i in infected:
        stages, source = [i], None
        for stage in stages:  # back along the stages, to whoever loses what the first one gains
            gains = _at(dynamics, [p.term for p in pieces[stage]], x)
            for j in (*healthy, *infected):
                lost = _at(dynamics, list(losses[j]), x)
                if j not in stages and np.isclose(gains[:, None], lost, rtol=1e-12, atol=0).any():
                    stages += [j] * (j in infected)
                    source = j if source is None and j in healthy else source
        if source is not None:
            new[dynamics.names[source]] = new[dynamics.names[source]] + dynamics.initial[i]
    new |= dict.fromkeys((dynamics.names[i] for i in infected), ZERO)
    parameters = {
        p.name: dynamics.at_start(symbol(p.name)) for p in dynamics.model.structure.parameters
    }
    derived = {
        name: formula for name, formula in parameters.items() if name not in dynamics.parameters
    }
    return Model(
        dynamics.model.structure,
        derived | {n: f for n, f in new.items() if n in dynamics.variables},
    )


def _rivals(dynamics: Dynamics, infected: list[int], x: Floats) -> list[str]:
    """What persists in the disease-free state by feeding on the susceptible, as a strain does."""
    slopes = np.zeros((len(x), len(x)))
    for i, row in enumerate(gradients(dynamics.formulas, dynamics.symbols)):
        slopes[i, list(row)] = _at(dynamics, list(row.values()), x)
    present = [i for i in range(len(dynamics.variables)) if x[i] > 0]
    susceptible = [i for i in present if (slopes[i, infected] < 0).any()]
    found: set[int] = set()
    for j in present:
        if hosts := {i for i in susceptible if i != j and slopes[j, i] > 0}:
            with suppress(InputError):  # it arises even where there is none of it
                stages = set(_completed(dynamics, [*infected, j]))
                found |= set() if hosts <= stages else stages
    return [dynamics.names[i] for i in sorted(found.difference(infected))]


def _split(
    dynamics: Dynamics, infected: list[int], x: Floats
) -> tuple[list[list[Expr]], list[list[Expr]]]:
    """F and V."""
    pieces = [piece for i in infected for piece in _pieces(dynamics, i, infected)]
    slopes = _at(dynamics, [piece.slope for piece in pieces], x)
    probe = np.where(x == 0, 1e-3 * np.abs(x).max() or 1e-3, x) * np.linspace(0.9, 1, len(x))
    sizes = _at(dynamics, [piece.term for piece in pieces], probe)
    new: dict[tuple[int, int], list[Expr]] = {}
    rest: dict[tuple[int, int], list[Expr]] = {
        (i, i): [ZERO + 1] for i in infected if dynamics.is_map
    }
    for piece, slope, size in zip(pieces, slopes, sizes, strict=True):
        if piece.row == piece.column:
            is_new = (slope > 0 or (slope == 0 and size > 0)) and not (
                dynamics.is_map and piece.is_linear
            )
        else:
            is_lost = any(
                other.row == piece.column and np.isclose(lost, -size, rtol=1e-12, atol=0)
                for other, lost in zip(pieces, sizes, strict=True)
            )
            is_new = slope >= 0 and not piece.is_linear and not is_lost
        (new if is_new else rest).setdefault(piece[:2], []).append(
            piece.slope if is_new else -piece.slope
        )
    f, v = (
        [[total(part.get((i, j), ())) for j in infected] for i in infected] for part in (new, rest)
    )
    return f, v


def _formula(
    equations: Equations, infected: list[int], x: Floats, matrices: Any, value: float
) -> Any:
    dynamics, values = equations.dynamics, exact_states.parameter_values(equations)
    state = to_sympy(dynamics.initial)
    if not equations.are_same(x, equations.start) or not _stays(dynamics, state):
        zero = [dynamics.names[i] for i in infected]
        general = exact_states.families(equations, with_symbols=True, zero=zero)
        family = next((f for f in general if not f.free and f.holds(equations, x, values)), None)
        if family is None and not equations.are_same(x, equations.start):
            return None
        state = family.formulas if family else state
    known = dict(zip(dynamics.symbols, state, strict=True))
    f, v = (sympy.Matrix([to_sympy(row, known) for row in matrix]) for matrix in matrices)
    types = [i for i in range(f.rows) if any(f.row(i))]
    generation = (f * v.inv()).extract(types, types).applyfunc(sympy.cancel)
    if not types:
        return sympy.S.Zero
    unknown = sympy.Dummy()
    characteristic = sympy.together(generation.charpoly(unknown).as_expr(unknown)).as_numer_denom()[
        0
    ]
    factors = (sympy.Poly(factor, unknown) for factor, _ in sympy.factor_list(characteristic)[1])
    roots = [
        root
        for p in factors
        if p.degree() > 0 and (p.degree() < 3 or p.length() == 2)
        for root in sympy.roots(p)
    ]
    real = [root for root in roots if abs(value_of(root, values).imag) == 0]
    if not any(abs(value_of(root, values) - value) <= 1e-8 * value for root in real):
        return None
    leading = [tidied(root) for root in real if value_of(root, values).real > 0 or value == 0]
    return (
        sympy.Max(*leading)
        if len(leading) > 1 and all(r.is_rational_function() for r in leading)
        else max(leading, key=lambda root: value_of(root, values).real)
    )


def _stays(dynamics: Dynamics, state: list[Any]) -> bool:
    """Whether a state is steady for any values of the parameters."""
    found = to_sympy(dynamics.formulas, dict(zip(dynamics.symbols, state, strict=True)))
    changes = (f - x if dynamics.is_map else f for f, x in zip(found, state, strict=True))
    return all(sympy.cancel(change) == 0 for change in changes)


def reproduction_number(
    model: Model, infected: str | Sequence[str] | None = None, *, time_limit: float = TIME_LIMIT
) -> ReproductionNumber:
    """How many cases one case causes where there is no disease.

    `infected` is by default "I". Stages that lead to those named, such as the exposed, are added.
    The disease-free state is the one in which the model comes to rest if those who are infected at
    the start are susceptible instead.
    """
    require_model("reproduction_number", model)
    time_limit = real_number("time_limit", time_limit)
    refuse_constructs(model.structure, "the reproduction number", events=False)
    original = Dynamics(model)
    original.require_no_time("constant reproduction number")
    compartments = _completed(original, _named(original, infected))
    equations = Equations(dynamics := Dynamics(_cured(original, compartments)))
    x = reached_state(equations)
    if x is None:
        raise ComputationError(
            f"without the disease '{model.name}' does not come to rest, so it has no disease-free"
            " steady state."
        )
    x[compartments] = 0
    matrices = _split(dynamics, compartments, x)
    f, v = (np.array([_at(dynamics, row, x) for row in matrix]) for matrix in matrices)
    names = tuple(dynamics.names[i] for i in compartments)
    if not (np.isfinite(f + v).all() and np.linalg.eigvals(v).real.min() > 0):
        raise ComputationError(
            f"'{model.name}' has no finite reproduction number: an infection in"
            f" {', '.join(names)} never ends. Check which variables are infected."
        )
    generation = f @ np.linalg.inv(v)
    value, formula = float(np.abs(np.linalg.eigvals(generation)).max()), None
    with suppress(TooHardError):
        formula = within(time_limit, lambda: _formula(equations, compartments, x, matrices, value))
    if rivals := ", ".join(_rivals(original, compartments, x)):
        warnings.warn(
            f"the disease-free state still holds {rivals}, living off the susceptible as another"
            " strain would, so this is the number for an invasion against it. If that is an"
            " infection too, name it among the infected (--infected), or start it at 0.",
            LotkaWarning,
            stacklevel=2,
        )
    if model.structure.events:
        warnings.warn(
            "this is for the values at the start, before any event.", LotkaWarning, stacklevel=2
        )
    return ReproductionNumber(
        value, formula, names, dict(zip(dynamics.variables, x.tolist(), strict=False)), generation
    )

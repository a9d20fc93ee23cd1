"""`simulate`: check the request, hand it to an engine, and wrap up what comes back."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from importlib import import_module
from typing import Any, Literal

from lotka.errors import InputError, LotkaWarning, ModelError
from lotka.model.model import Model
from lotka.model.selection import default_keys, split_key
from lotka.model.structure import Structure
from lotka.simulation import timers
from lotka.simulation.arguments import list_of_text, real_number, whole_number
from lotka.simulation.methods import METHODS, Method, choose_method
from lotka.simulation.output_times import output_times
from lotka.simulation.request import Outcome, Request
from lotka.simulation.result import Result
from lotka.simulation.slices import Progress

SMALLEST_RTOL = 1e-14

_ENGINES = {
    "deterministic": "lotka.simulation.ode.engine",
    "exact": "lotka.simulation.stochastic.engine",
    "approximate": "lotka.simulation.stochastic.engine",
    "rules": "lotka.simulation.walks",
    "recurrence": "lotka.simulation.recurrence",
}


def simulate(
    model: Model,
    until: float | None = None,
    points: int | None = None,
    *,
    method: str | None = None,
    start: float | None = None,
    times: Iterable[float] | None = None,
    select: str | Sequence[str] | None = None,
    runs: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    rtol: float | None = None,
    atol: float | None = None,
    step: float | None = None,
    volume: float | None = None,
    tolerance: float | None = None,
    fast: str | Sequence[str] | None = None,
    continuous: str | Sequence[str] | None = None,
    stop: str | None = None,
    watch: str | Sequence[str] | None = None,
    keep: Literal["runs", "statistics"] = "runs",
    firings: bool = False,
    progress: Progress | None = None,
) -> Result:
    """Run a model from time 0.

    Args:
        until: The end time, by default the model's own; for a recurrence, the number of steps.
        points: How many evenly spaced times to report: by default 101, or every step.
        method: By default a recurrence is iterated and anything else is solved with "ode".
            "ssa" is exact stochastic simulation.
        start: The first time to report.
        times: The times to report, in place of `start` and `points`.
        select: What to record: names, "[X]" or "amount(X)". By default, every variable.
        runs: The size of a stochastic ensemble. With it, `result["X"]` has a row for each run.
        seed: Makes stochastic runs repeatable. If it is left out, `result.seed` is the one drawn.
        workers: How many threads make runs, by default one for each core. Results do not change.
        rtol: The relative tolerance of adaptive solvers, by default 1e-8.
        atol: Their absolute tolerance. By default it follows the scale of each variable.
        step: The step of a fixed-step method; the longest of "tau-leap" or "langevin".
        volume: How many individuals make a value of 1, in place of the model's own `volume`.
        tolerance: How rough an approximate stochastic method may be, such as 0.03.
        fast: For "slow-scale", the reactions that are at equilibrium. By default it finds them.
        continuous: For "hybrid", the species that follow ODEs. By default, those now abundant.
        stop: A condition, such as "I == 0". A run stays in the state in which it first holds, and
            `result.stop_time` says when that was.
        watch: Conditions to be timed without stopping; see `Result.first_time`.
        keep: With "statistics", an ensemble keeps only its means and standard deviations, so its
            memory does not grow with `runs`.
        firings: Record one stochastic run at every firing, in place of evenly spaced times.
        progress: Called now and then during long work with the fraction done.
    """
    if not isinstance(model, Model):
        raise InputError(
            f"simulate needs a model, not {model!r:.60}. Get one from lotka.load(path),"
            " lotka.parse(text) or lotka.example(name)."
        )
    structure = model.structure
    chosen = choose_method(structure, method)
    _check_options(chosen, rtol=rtol, atol=atol, step=step, firings=firings or None)
    _check_options(chosen, tolerance=tolerance, fast=fast, continuous=continuous)
    notices = []
    if chosen.is_stochastic and structure.odes and not structure.reactions:
        model, notice = model.derived(as_reactions)
        structure, notices = model.structure, [notice]
    if volume is not None:
        model = model.with_volume(real_number("volume", volume, above=True))
    model.derived(check_values)
    if runs is not None and not chosen.is_stochastic:
        raise InputError(
            f"runs needs a stochastic method: every run of '{chosen.name}' would be the same."
            " Use method 'ssa', or leave runs out."
        )
    if keep not in ("runs", "statistics"):
        raise InputError(f"keep must be 'runs' or 'statistics'; got {keep!r}.")
    if firings and (runs not in (None, 1) or points is not None or times is not None):
        raise InputError("firings records one run at its own times. Leave out runs, points, times.")
    if seed is not None:
        seed = whole_number("seed", seed, 0)
    elif chosen.is_stochastic or any(event.priority for event in structure.events):
        seed = int.from_bytes(os.urandom(6))  # small enough to survive JSON and spreadsheets
    if step is not None:
        step = real_number("step", step, above=True)
    elif "step" in chosen.options and not chosen.is_stochastic:
        raise InputError(f"method '{chosen.name}' needs a step, such as 0.01 (the flag --step).")
    in_steps = structure.recurrences or (structure.rules and not structure.rules[0].timed)
    spacing = 1.0 if in_steps else None if chosen.is_stochastic else step
    names, unlisted = _keys(structure, select)
    timed = None if stop is None and watch is None else timers.attach(model, stop, watch)
    timer_keys = timed.keys if timed else ()
    request = Request(
        chosen,
        output_times(model, until, points, start, times, spacing),
        names + unlisted + timer_keys,
        runs=1 if runs is None else whole_number("runs", runs, 1),
        seed=seed or 0,
        workers=None if workers is None else whole_number("workers", workers, 1),
        rtol=None if rtol is None else _share("rtol", rtol, SMALLEST_RTOL, "1e-8"),
        atol=None if atol is None else real_number("atol", atol),
        step=step,
        tolerance=None if tolerance is None else _share("tolerance", tolerance, 1e-6, "0.03"),
        fast=None if fast is None else list_of_text("fast", fast),
        continuous=None if continuous is None else list_of_text("continuous", continuous),
        stop=timed.stop if timed else None,
        timers=len(timer_keys),
        keeps_runs=keep == "runs",
        firings=bool(firings),
        progress=progress,
    )
    outcome = _engine("rules" if structure.rules else chosen.kind)(
        timed.model if timed else model, request
    )
    outcome, first_times = timers.detach(timed, outcome) if timed else (outcome, {})
    notices += outcome.notices
    for notice in notices:
        warnings.warn(notice, LotkaWarning, stacklevel=2)
    return Result(
        model,
        outcome.method or chosen.name,
        request.ended_times[:-1].copy() if outcome.times is None else outcome.times,
        names,
        outcome.data,
        unlisted,
        outcome.moments,
        runs=None if runs is None else request.runs,
        seed=seed,
        work=outcome.work,
        settings=outcome.settings,
        notices=tuple(notices),
        fired=outcome.fired,
        stop=stop,
        _first_times=first_times,
    )


@cache
def _engine(kind: str) -> Callable[[Model, Request], Outcome]:
    run: Callable[[Model, Request], Outcome] = import_module(_ENGINES[kind]).run
    return run


def as_reactions(model: Model) -> tuple[Model, str]:
    from lotka.model.printing import scheme_text
    from lotka.model.to_reactions import to_reactions

    try:
        converted = to_reactions(model)
    except InputError as error:
        message = f"a stochastic method needs reactions, and {error.message}"
        raise type(error)(message, error.place) from None
    lines = [f"\n  {scheme_text(r)} @ {r.rate!r}" for r in converted.structure.reactions]
    rest = f"\n  ... and {len(lines) - 30} more" * (len(lines) > 30)
    return (
        converted,
        f"the differential equations were run as these reactions:{''.join(lines[:30])}{rest}",
    )


def _check_options(method: Method, **given: Any) -> None:
    for option, value in given.items():
        if value is not None and option not in method.options:
            takers = [other.name for other in METHODS.values() if option in other.options]
            advice = f"Leave it out, or use one of: {', '.join(takers)}." if takers else ""
            raise InputError(f"method '{method.name}' does not take {option}. {advice}".strip())


def _share(name: str, given: Any, least: float, example: str) -> float:
    value = real_number(name, given, least)
    if value >= 1:
        raise InputError(f"{name} must be below 1, such as {example}; got {given!r}.")
    return value


def check_values(model: Model) -> None:
    if model.volume is not None and not 0 < model.volume < math.inf:
        raise ModelError(f"the volume must be a finite number above 0; it is {model.volume:g}.")


def _default_keys(structure: Structure) -> tuple[tuple[str, ...], tuple[str, ...]]:
    course = structure.time_course
    names = course.select if course and course.select else default_keys(structure)
    set_by_events = (p.name for p in structure.parameters if p.name in structure.assigned)
    return names, tuple(name for name in set_by_events if name not in names)


def _keys(structure: Structure, select: Any) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """What was asked for, and what else other keys of the result may be worked out from."""
    if select is None:
        return structure.derived(_default_keys)
    try:
        names = (select,) if isinstance(select, str) else tuple(dict.fromkeys(select))
    except TypeError:
        names = ()
    checked = structure.derived(_checked_keys)
    if not names or not checked.issuperset(names):
        if not names or not all(isinstance(name, str) for name in names):
            raise InputError(f"select must be a name or a list of names; got {select!r:.60}.")
        for name in names:
            split_key(structure, name)
        checked.update(names)
    return names, ()


def _checked_keys(structure: Structure) -> set[str]:
    return set()

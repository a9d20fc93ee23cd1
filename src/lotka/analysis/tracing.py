"""Whole branches from steps along a curve: each once, and on from where two branches cross."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from lotka.analysis.continuation import Curve, Point, Special
from lotka.simulation.moments import Floats

_SIDESTEP = 2e-3
_ON_A_BRANCH = 4e-4
_MOST_BRANCHES = 40
#: A branch on which the parameter moves less than this, for a move of 1, is a continuum.
_UPRIGHT = 1e-8


class Tracer:
    def __init__(self, curve: Curve, max_period: int) -> None:
        self.curve, self._max_period = curve, max_period
        self.paths: list[tuple[int, list[Point]]] = []
        self.specials: list[tuple[int, Special]] = []
        self.loose_ends: list[float] = []
        self.continua: set[float] = set()  # as shares of the range
        self._pending: list[tuple[int, Special]] = []

    def _is_known(self, u: Floats) -> bool:
        for period, path in self.paths:
            points = np.array([point.u for point in path])
            starts, chords = points[:-1], np.diff(points, axis=0)
            lengths = np.linalg.norm(chords, axis=1) + 1e-300
            for v in self.curve.orbit(u) if period == self.curve.period else ():
                shares = np.clip(np.sum((v - starts) * chords, axis=1) / lengths**2, 0, 1)
                gaps = np.linalg.norm(starts + shares[:, None] * chords - v, axis=1)
                if np.any(gaps < np.maximum(_ON_A_BRANCH * np.minimum(lengths / 0.01, 1e3), 1e-6)):
                    return True
        return False

    def _note(self, special: Special) -> None:
        curve, u = self.curve, special.point.u
        if not (
            -1e-9 <= u[-1] <= 1 + 1e-9
            and np.min((curve.state(u) / curve.whole_scales)[curve.dynamics.is_counted], initial=0)
            > -1e-6
        ):
            return
        for period, known in self.specials:
            is_alike = (
                known.kind == special.kind
                or {known.kind, special.kind} == {"fold", "branch"}
                or period != curve.period
            )
            if is_alike and any(np.abs(known.point.u - v).max() < 1e-4 for v in curve.orbit(u)):
                return
        self.specials.append((curve.period, special))
        self._pending.append((curve.period, special))

    def _half(self, first: Point) -> list[Point]:
        curve, path = self.curve, [first]
        for point in curve.steps(first):
            before = path[-1]
            if curve.period % 2 == 0 and self._has_collapsed(before.u, point.u):
                return path
            found = []
            if max(abs(before.tangent[-1]), abs(point.tangent[-1])) > _UPRIGHT:
                found = list(curve.specials(before, point))
            elif np.linalg.norm(point.u - before.u) > _SIDESTEP:
                # Along a continuum one eigenvalue is rounding noise, and its sign means nothing.
                self.continua.add(round(point.u[-1], 9))
            for special in found:
                self._note(special)
            path += [s.point for s in found if 0 <= s.point.u[-1] <= 1]
            if not curve.is_allowed(point.u):
                return path
            edge = min(max(point.u[-1], 0), 1)
            if edge != point.u[-1]:
                guess = before.u + (point.u - before.u) * (edge - before.u[-1]) / (
                    point.u[-1] - before.u[-1]
                )
                last = curve.corrected(guess, np.eye(curve.n + 1)[-1])
                return path if last is None else [*path, point._replace(u=last)]
            path.append(point)
        is_near = np.abs(path[-1].u[:-1]).max(initial=0) < 100
        is_inside = 1e-7 < path[-1].u[-1] < 1 - 1e-7
        if path[-1] is not first and is_near and is_inside:
            self.loose_ends.append(curve.parameter(path[-1].u))
        return path

    def _has_collapsed(self, before: Floats, after: Floats) -> bool:
        """Whether a cycle has passed through the one of half its period."""
        halves = [list(self.curve.orbit(u))[self.curve.period // 2] - u for u in (before, after)]
        return bool(halves[0] @ halves[1] <= 0)

    def trace(self, u: Floats, heading: Floats | None = None, origin: Point | None = None) -> None:
        """Both ways from a point, or one way from next to the bifurcation `origin`."""
        curve = self.curve
        if len(self.paths) >= _MOST_BRANCHES or not curve.is_allowed(u) or self._is_known(u):
            return
        first = curve.point(u, curve.null_directions(u, 1)[0] if heading is None else heading)
        if first is None or not 0 <= u[-1] <= 1:
            return
        path = self._half(first)
        if origin is not None:
            path = [origin._replace(unstable=first.unstable), *path]
        elif path[-1] is not first or len(path) == 1:
            back = curve.point(u, -first.tangent)
            path = [*self._half(back or first)[:0:-1], *path]
        self.paths += [(curve.period, path)] * (len(path) > 1)

    def switch_branches(self) -> None:
        curve = self.curve
        while self._pending:
            period, (kind, point, _) = self._pending.pop(0)
            curve.period = period * (2 if kind == "period-doubling" else 1)
            if kind not in ("branch", "period-doubling") or curve.period > self._max_period:
                continue
            plane = curve.null_directions(point.u, 2)
            paths = (path for k, path in self.paths if k == period)
            known = next((p for path in paths for p in _neighbours(path, point)), None)
            # A point on the very edge of the range is on no path.
            along = plane @ (point.tangent if known is None else known.u - point.u)
            across = plane.T @ np.array([-along[1], along[0]]) / np.linalg.norm(along)
            for heading in (across, -across) if kind == "branch" else (across,):
                u = curve.corrected(point.u + _SIDESTEP * heading, heading)
                if u is not None and np.linalg.norm(u - point.u) < 50 * _SIDESTEP:
                    self.trace(u, (u - point.u) / np.linalg.norm(u - point.u), point)
        curve.period = 1


def _neighbours(path: list[Point], point: Point) -> Iterator[Point]:
    for a, b in pairwise(path):
        if (a is point or b is point) and np.linalg.norm(a.u - b.u) > 1e-7:
            yield b if a is point else a

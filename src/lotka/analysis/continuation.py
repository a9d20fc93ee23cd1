"""Following a curve of steady states by pseudo-arclength continuation (Keller, 1977).

A point is u = (states, parameter), each on a scale of about 1. A step goes along the tangent, and
Newton's method returns to the curve within the plane at right angles to it. Between two points, a
change in the number of unstable eigenvalues is located by bisection.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lotka.analysis.dynamics import Reduced
from lotka.analysis.stability import Complexes, growth, spectrum
from lotka.model.expression import symbol
from lotka.simulation.moments import Floats

_LONGEST_STEP, _SHORTEST_STEP = 0.01, 1e-9
_LARGEST_TURN = 0.1  # radians a step
_MOST_STEPS = 5000
_FAR = 1e3
_LOCATED = 1e-11


class Point(NamedTuple):
    u: Floats
    tangent: Floats
    eigenvalues: Complexes
    unstable: int
    orientation: float  # changes sign at a branch point


class Special(NamedTuple):
    kind: str
    point: Point
    eigenvalue: complex


class Curve:
    """The steady states, or for a recurrence the points that return after `period` steps."""

    def __init__(
        self, reduced: Reduced, parameter: str, ends: tuple[float, float], scales: Floats
    ) -> None:
        dynamics = self.dynamics = reduced.dynamics
        by = [*reduced.symbols, symbol(parameter)]
        self._formulas = dynamics.compiled(reduced.formulas, reduced.symbols, by)
        self._whole = dynamics.compiled(reduced.whole, reduced.symbols, [])
        self._numbers, self._position = (
            dynamics.numbers(),
            list(dynamics.parameters).index(parameter),
        )
        self.n, self._low, self.whole_scales = len(reduced.symbols), ends[0], scales
        self.scales = np.append(scales[reduced.kept], ends[1] - ends[0])
        self.period = 1

    def parameter(self, u: Floats) -> float:
        return float(self._low + u[-1] * self.scales[-1])

    def state(self, u: Floats) -> Floats:
        """With the eliminated variables."""
        self._numbers[self._position] = self.parameter(u)
        return self._whole((u * self.scales)[:-1], self._numbers)[0]

    def orbit(self, u: Floats) -> Iterator[Floats]:
        for _ in range(self.period):
            yield u
            self._numbers[self._position] = self.parameter(u)
            u = np.append(
                self._formulas((u * self.scales)[:-1], self._numbers)[0] / self.scales[:-1], u[-1]
            )

    def equations(self, u: Floats) -> tuple[Floats, Floats, Floats]:
        """The residual, its derivative by u, and the Jacobian that decides stability."""
        self._numbers[self._position] = self.parameter(u)
        start = (u * self.scales)[:-1]
        y, slopes = self._formulas(start, self._numbers)
        for _ in range(self.period - 1):
            y, outer = self._formulas(y, self._numbers)
            slopes = outer[:, :-1] @ slopes
            slopes[:, -1] += outer[:, -1]
        jacobian = slopes[:, :-1]
        if self.dynamics.is_map:
            y, slopes = y - start, slopes - np.eye(self.n, self.n + 1)
        return y / self.scales[:-1], slopes * self.scales / self.scales[:-1, None], jacobian

    def corrected(self, guess: Floats, normal: Floats) -> Floats | None:
        u = guess
        for _ in range(12):
            residual, slopes, _ = self.equations(u)
            if not (np.isfinite(residual).all() and np.isfinite(slopes).all()):
                return None
            try:
                step = np.linalg.solve(np.vstack([slopes, normal]), np.append(residual, 0))
            except np.linalg.LinAlgError:
                return u if not residual.any() else None
            u = u - step
            if np.abs(step).max() < 1e-11 * (1 + np.abs(u).max()):
                return u
        return None

    def point(self, u: Floats, heading: Floats) -> Point | None:
        _, slopes, jacobian = self.equations(u)
        bordered = np.vstack([slopes, heading])
        sign = np.linalg.slogdet(bordered)[0] if np.isfinite(bordered).all() else 0
        if not np.isfinite(jacobian).all():
            return None
        tangent = np.linalg.solve(bordered, np.eye(self.n + 1)[-1]) if sign else heading
        eigenvalues = spectrum(jacobian, self.dynamics.is_map)
        # The margin keeps a centre, whose growth is rounding noise, from counting as unstable.
        unstable = np.sum(growth(eigenvalues, self.dynamics.is_map) > 1e-10 * np.abs(eigenvalues))
        return Point(u, tangent / np.linalg.norm(tangent), eigenvalues, int(unstable), float(sign))

    def null_directions(self, u: Floats, count: int) -> Floats:
        slopes = self.equations(u)[1]
        sizes = np.abs(slopes).max(axis=1, keepdims=True)
        return np.asarray(
            np.linalg.svd(slopes / np.maximum(sizes, 1e-4 * sizes.max() + 1e-300))[2][-count:]
        )

    def is_allowed(self, u: Floats) -> bool:
        lowest = np.min((self.state(u) / self.whole_scales)[self.dynamics.is_counted], initial=0)
        return bool(lowest > -1e-8 and np.abs(u).max() < _FAR)

    def steps(self, first: Point) -> Iterator[Point]:
        """The points after the first, up to one beyond the range or the allowed states."""
        point, length = first, _LONGEST_STEP / 10
        for count in range(_MOST_STEPS):
            u = self.corrected(guess := point.u + length * point.tangent, point.tangent)
            new = (
                None
                if u is None or np.linalg.norm(u - guess) > 0.2 * length
                else self.point(u, point.tangent)
            )
            if new is None or new.tangent @ point.tangent < np.cos(_LARGEST_TURN):
                if (length := length / 2) < _SHORTEST_STEP:
                    return
                continue
            yield (point := new)
            is_home = (
                count > 20
                and np.linalg.norm(point.u - first.u) < length
                and point.tangent @ first.tangent > 0.9
            )
            if is_home and (first.u - point.u) @ point.tangent > 0:
                yield first
                return
            if not (0 < point.u[-1] < 1 and self.is_allowed(point.u)):
                return
            length = min(
                1.5 * length, _LONGEST_STEP * max(1.0, 3 * np.abs(point.u[:-1]).max(initial=0) - 2)
            )

    def between(self, a: Point, b: Point, share: float) -> Point | None:
        """From Hermite's cubic, which is close enough not to land on a branch that crosses."""
        chord, s = b.u - a.u, share
        length = np.linalg.norm(chord)
        bend = (
            s
            * (1 - s)
            * ((1 - s) * (length * a.tangent - chord) - s * (length * b.tangent - chord))
        )
        guess = a.u + s * chord + bend
        u = self.corrected(guess, chord / length)
        return self.point(guess if u is None else u, chord / length)

    def specials(self, a: Point, b: Point) -> Iterator[Special]:
        """The bifurcations between neighbouring points."""
        pending = [(0.0, a, 1.0, b)]
        while pending:
            low, before, high, after = pending.pop()
            # Near a branch point the tangent means nothing, so it counts only at the ends.
            turns = (
                (low, high) == (0, 1)
                and a.tangent[-1] * b.tangent[-1] < 0
                and a.orientation != b.orientation
            )
            if before.unstable == after.unstable:
                if turns:
                    yield self._pitchfork(a, b)
                continue
            middle = self.between(a, b, share := (low + high) / 2)
            if middle is None:
                continue
            if (high - low) * np.linalg.norm(b.u - a.u) > _LOCATED:
                pending += [(share, middle, high, after), (low, before, share, middle)]
            elif special := self._classified(
                a, b, middle, max(before.unstable, after.unstable) - 1
            ):
                yield special

    def _pitchfork(self, a: Point, b: Point) -> Special:
        """Where the side branch of a pitchfork turns, and no eigenvalue crosses."""
        share = a.tangent[-1] / (a.tangent[-1] - b.tangent[-1])
        return Special("branch", self.between(a, b, share) or a, float(self.dynamics.is_map))

    def _classified(self, a: Point, b: Point, point: Point, crossing: int) -> Special | None:
        is_map, eigenvalue = self.dynamics.is_map, complex(point.eigenvalues[crossing])
        ends = (growth(end.eigenvalues, is_map)[crossing] for end in (a, b))
        if abs(growth(point.eigenvalues, is_map)[crossing]) > 1e-2 * max(map(abs, ends)) + 1e-8:
            return None  # the equations have a corner or a pole here
        largest = np.abs(point.eigenvalues).max()
        nearby = max(abs(end.eigenvalues[crossing]) for end in (a, b))  # a stiff system's is less
        noise = 1e-6 * largest if is_map else min(1e-9 * largest, 1e-3 * nearby)
        # A pair that meets at zero, as a centre does when it becomes a saddle, is no Hopf point.
        if abs(eigenvalue.imag) > max(noise, 1e-3 * nearby * (not is_map)):
            kind = "neimark-sacker" if is_map else "hopf"
        elif is_map and eigenvalue.real < 0:
            kind = "period-doubling"
        else:
            is_fold = a.orientation == b.orientation and a.tangent[-1] * b.tangent[-1] <= 0
            kind = "fold" if is_fold else "branch"
        return Special(kind, point, eigenvalue)

"""The solution of x' = A x + b or x[t+1] = A x + b, for constant A and b.

With b as one more column of A, x(t) is the sum of the residues of (s - A)^-1 x(0) times exp(s t),
or times s^t. So repeated eigenvalues need no Jordan form.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import sympy

from lotka.analysis.algebra import TooHardError, shortest, t, value_of

_s = sympy.Dummy("s")
#: Stands for the square root in a pair of eigenvalues.
_root = sympy.Dummy("root")


def _kernel(root: Any, order: int, is_map: bool) -> Any:
    """The derivative of this order of exp(s t) or s^t at s = root, over the order's factorial."""
    if not is_map:
        return t**order * sympy.exp(root * t) / sympy.factorial(order)
    if root == 0:
        return sympy.KroneckerDelta(t, order)
    return sympy.expand_func(sympy.binomial(t, order)) * root ** (t - order)


def _weights(regular: Any, root: Any, multiplicity: int) -> list[Any]:
    """The coefficients of `_kernel` of each order, given the function without its pole."""
    orders = range(multiplicity - 1, -1, -1)
    return [regular.diff(_s, k).xreplace({_s: root}) / sympy.factorial(k) for k in orders]


def _pair(rest: Any, factor: Any, multiplicity: int, is_map: bool, values: dict[Any, Any]) -> Any:
    a, b, c = sympy.Poly(factor, _s).all_coeffs()
    middle, square = sympy.factor(-b / (2 * a)), sympy.factor((b * b - 4 * a * c) / (4 * a * a))
    regular = rest / (a * (_s - middle + _root)) ** multiplicity
    total = 0
    for order, weight in enumerate(_weights(regular, middle + _root, multiplicity)):
        mirrored = weight.xreplace({_root: -_root})
        even, odd = (
            sympy.factor(sympy.factor(x).xreplace({_root: sympy.sqrt(square)}))
            for x in (weight + mirrored, (weight - mirrored) / _root)
        )
        if value_of(square, values).real >= 0:
            for root in (sympy.sqrt(square), -sympy.sqrt(square)):
                total += (even + odd * root) / 2 * _kernel(middle + root, order, is_map)
            continue
        omega = sympy.sqrt(-square)  # the pair turns: write it with a sine and a cosine
        angle, size = omega * t, _kernel(middle, order, False)
        if is_map:
            angle = sympy.atan2(omega, middle) * (t - order)
            size = _kernel(sympy.sqrt(sympy.factor(c / a)), order, True)
        total += size * (even * sympy.cos(angle) - odd * omega * sympy.sin(angle))
    return total


def _residues(transform: Any, is_map: bool, values: dict[Any, Any]) -> Iterator[Any]:
    numerator, denominator = sympy.fraction(sympy.cancel(transform))
    for factor, multiplicity in sympy.factor_list(denominator)[1]:
        rest, degree = (
            numerator / sympy.cancel(denominator / factor**multiplicity),
            sympy.degree(factor, _s),
        )
        if degree == 1:
            slope, offset = sympy.Poly(factor, _s).all_coeffs()
            root = sympy.factor(-offset / slope)
            for order, weight in enumerate(
                _weights(rest / slope**multiplicity, root, multiplicity)
            ):
                yield shortest(sympy.factor(weight), weight) * _kernel(root, order, is_map)
        elif degree == 2:
            yield _pair(rest, factor, multiplicity, is_map, values)
        elif degree and multiplicity == 1 and factor.free_symbols == {_s}:
            for root in sympy.Poly(factor, _s).nroots(n=30, maxsteps=200):
                weight = (
                    (rest / factor.diff(_s)).xreplace({_s: root}).expand(complex=False).evalf(30)
                )
                yield weight * _kernel(root, 0, is_map)
        elif degree:
            raise TooHardError(
                f"its eigenvalues solve an equation of degree {degree} in the parameters"
            )


def linear_solution(
    unknowns: Sequence[Any],
    formulas: Sequence[Any],
    initial: Sequence[Any],
    is_map: bool,
    values: dict[Any, Any],
) -> list[Any]:
    """`values` of the parameters decide only whether a pair of eigenvalues is written as a wave."""
    zeros = dict.fromkeys(unknowns, sympy.S.Zero)
    rows = [[*(f.diff(x).expand() for x in unknowns), f.xreplace(zeros)] for f in formulas]
    matrix = sympy.Matrix([*rows, [0] * len(unknowns) + [int(is_map)]])
    # Faddeev and LeVerrier's recursion gives the adjugate of s - A, applied to x(0).
    characteristic = matrix.charpoly(_s).all_coeffs()
    start = term = adjugate = sympy.Matrix([*initial, 1])
    for coefficient in characteristic[1:-1]:
        term = (matrix * term + coefficient * start).expand()
        adjugate = adjugate * _s + term
    determinant = sum(c * _s**k for k, c in enumerate(reversed(characteristic)))
    return [sympy.Add(*_residues(entry / determinant, is_map, values)) for entry in adjugate[:-1]]

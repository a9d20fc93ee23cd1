"""Functions of run-time numbers. Each works lane by lane."""

from __future__ import annotations

import math

from lotka.compiler.ir.values import (
    BOOL,
    INT,
    REAL,
    Operand,
    Value,
    as_value,
    emit,
    emit_call,
    overloaded,
    type_text,
    unify,
)


def select(condition: Value, then: Operand, otherwise: Operand) -> Value:
    a, b = (as_value(x, lanes=condition.lanes) for x in unify(then, otherwise))
    return emit(f"select {condition.get().typed}, {a.typed}, {b.typed}", a.kind, a.lanes)


def minimum(a: Operand, b: Operand) -> Value:
    """The smaller; `b` if either is NaN."""
    x, y = unify(a, b)
    return select(x < y, x, y)


def maximum(a: Operand, b: Operand) -> Value:
    """The larger; `b` if either is NaN."""
    x, y = unify(a, b)
    return select(x > y, x, y)


def is_nan(x: Value) -> Value:
    x = x.get()
    return x != x


def is_finite(x: Value) -> Value:
    return abs(x) < math.inf


def intrinsic(name: str, *operands: Operand) -> Value:
    """An LLVM intrinsic whose arguments and result have one type, such as sqrt or floor."""
    args = unify(*operands)
    return emit_call(overloaded(name, args[0]), args[0].kind, *args, lanes=args[0].lanes)


def fma(a: Operand, b: Operand, c: Operand) -> Value:
    """a*b + c, in one instruction where the processor has it."""
    return intrinsic("fmuladd", *unify(a, b, c, kind=REAL))


def external(name: str, *operands: Operand) -> Value:
    """A function of the C library, called once for each lane."""
    args = unify(*operands, kind=REAL)
    lanes = args[0].lanes
    if lanes == 1:
        return emit_call(name, REAL, *args)
    result = Value("poison", REAL, lanes)
    for lane in range(lanes):
        scalars = (emit(f"extractelement {arg.typed}, i64 {lane}", REAL) for arg in args)
        answer = emit_call(name, REAL, *scalars)
        result = emit(f"insertelement {result.typed}, {answer.typed}, i64 {lane}", REAL, lanes)
    return result


def any_lane(mask: Value) -> Value:
    if mask.lanes == 1:
        return mask
    return emit_call(overloaded("vector.reduce.or", mask), BOOL, mask)


def first_lane(x: Value) -> Value:
    return emit(f"extractelement {x.get().typed}, i64 0", x.kind) if x.lanes > 1 else x


def _cast(instruction: str, x: Value, kind: str) -> Value:
    return emit(f"{instruction} {x.get().typed} to {type_text(kind, x.lanes)}", kind, x.lanes)


def to_real(x: Operand) -> Value:
    return as_value(x, REAL)


def to_int(x: Value) -> Value:
    """Rounded towards zero. The value must fit."""
    return _cast("fptosi", x, INT) if x.kind == REAL else as_value(x, INT)


def bits_of(x: Operand) -> Value:
    return _cast("bitcast", to_real(x), INT)


def real_of_bits(bits: Value) -> Value:
    return _cast("bitcast", bits, REAL)

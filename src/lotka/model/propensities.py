"""Reactions as the channels of a jump process.

With counts n_i of reactants whose coefficients are c_i, and s counts to a value of 1,

    mass action      k * s^(1 - sum c_i) * prod(n_i (n_i - 1) ... (n_i - c_i + 1))
    combinatorial    the same with k = c / prod(c_i!), that is c * prod(binomial(n_i, c_i))
    explicit         the law times the volume, or 0 while a reactant is short

A net law such as `kf*A - kb*B` has the right mean but not the right noise, so it is split into one
channel for each direction.
"""

from __future__ import annotations

from collections.abc import Iterator

from lotka.model.components import Reaction
from lotka.model.expression import Expr, call, names_in, product, total
from lotka.model.meaning import expand
from lotka.model.structure import Structure

_DEEPEST_FACTOR = 50


def directions(structure: Structure, reaction: Reaction) -> list[Reaction]:
    """The reaction as one-way reactions. A net law that cannot be split is left as it is."""
    if not reaction.reversible:
        return [reaction]
    reactants = {name for name, _ in reaction.reactants}
    products = {name for name, _ in reaction.products}
    for forward, backward in _differences(expand(structure, reaction.rate), 0):
        drivers = set(_numerator_names(backward))
        # k*A*(A - 1) is a difference too, but its second term is no reaction of the products.
        if not drivers & (reactants - products) and (drivers & products or not products):
            label = reaction.label and f"{reaction.label}_reverse"
            one_way = reaction._replace(reversible=False, rate=forward)
            swapped = {"reactants": reaction.products, "products": reaction.reactants}
            return [one_way, one_way._replace(rate=backward, label=label, **swapped)]  # type: ignore[arg-type]
    return [reaction]


def _signed_terms(formula: Expr) -> tuple[list[Expr], list[Expr]]:
    sides: tuple[list[Expr], list[Expr]] = ([], [])
    pending = [(formula, False)]
    while pending:
        term, negative = pending.pop()
        if term.op == "add":
            pending += [(arg, negative) for arg in reversed(term.args)]
            continue
        term = product(term.args) if term.op == "mul" else term  # brings a minus sign to the front
        if term.op == "neg" or (term.op == "number" and term.value < 0):
            pending.append((-term, not negative))
        else:
            sides[negative].append(term)
    return sides


def _differences(law: Expr, depth: int) -> Iterator[tuple[Expr, Expr]]:
    """The ways of writing the law as a - b by multiplying out one bracket."""
    if depth > _DEEPEST_FACTOR:
        return
    if law.op == "add":
        gains, losses = _signed_terms(law)
        if gains and losses:
            yield total(gains), total(losses)
    elif law.op == "neg":
        yield from ((b, a) for a, b in _differences(law.args[0], depth + 1))
    elif law.op in ("mul", "div"):
        for i, factor in enumerate(law.args if law.op == "mul" else law.args[:1]):
            before, after = law.args[:i], law.args[i + 1 :]
            for a, b in _differences(factor, depth + 1):
                yield call(law.op, *before, a, *after), call(law.op, *before, b, *after)


def _numerator_names(formula: Expr) -> Iterator[str]:
    pending = [formula]
    while pending:
        node = pending.pop()
        if node.op in ("add", "mul", "div"):
            pending += node.args[:1] if node.op == "div" else node.args
        else:
            yield from names_in(node)

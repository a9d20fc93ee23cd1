"""Reactions as a jump process on the slots of a layout; see `lotka.model.propensities`."""

from __future__ import annotations

from typing import NamedTuple

from lotka.compiler.deterministic import ode_slopes
from lotka.compiler.events import EventCode
from lotka.compiler.ir import link
from lotka.compiler.layout import Layout
from lotka.compiler.odes import OdeSystem
from lotka.compiler.switches import drifts, find_switches
from lotka.compiler.system import System
from lotka.errors import UnsupportedError
from lotka.model.components import Reaction
from lotka.model.expression import (
    ONE,
    ZERO,
    Expr,
    call,
    combine,
    number,
    symbol,
    total,
    where,
)
from lotka.model.kinetics import rate_constant, reaction_size
from lotka.model.printing import reaction_title
from lotka.model.propensities import directions
from lotka.model.structure import Structure

_HIGHEST_ORDER = 100
_HIGHEST_UNCHECKED_ORDER = 4
LARGEST_CONSTANT = 1e200

#: The values of the coefficients that are formulas, in the order of `coefficient_formulas`.
Coefficients = tuple[int, ...]


class Channel(NamedTuple):
    """One way for the counts to jump."""

    reaction: Reaction
    propensity: Expr
    changes: dict[Expr, int]
    #: For mass action of low order with a fixed constant, that constant. If it lies between 0 and
    #: `LARGEST_CONSTANT`, the propensity needs no checking.
    constant: Expr | None

    @property
    def may_be_minus_zero(self) -> bool:
        """As is X (X - 1) at X = 0."""
        return self.constant is None or any(a.op == "add" for a in self.propensity.args[1:])


def coefficient_formulas(structure: Structure) -> dict[Expr, Reaction]:
    """Each coefficient that is not a whole number as written, with a reaction that has it."""
    return {
        coefficient: reaction
        for reaction in structure.reactions
        for _, coefficient in reaction.reactants + reaction.products
        if coefficient.op != "number" or not coefficient.value.is_integer() or coefficient.value < 0
    }


def _channel(layout: Layout, reaction: Reaction, whole: dict[Expr, int]) -> Channel:
    needs, makes = (
        {layout.stored(name): whole[c] if c in whole else int(c.value) for name, c in side}
        for side in (reaction.reactants, reaction.products)
    )
    changes = {n: makes.get(n, 0) - needs.get(n, 0) for n in {**needs, **makes}}
    changes = {count: change for count, change in changes.items() if change}
    if reaction.law == "explicit":
        present = [call("ge", count, number(need)) for count, need in needs.items() if need]
        law = layout.lower(reaction.rate * layout.volume)
        # A net law that is negative must show, to be refused, even while a reactant is short.
        short = call("min", law, ZERO) if reaction.reversible else ZERO
        return Channel(reaction, where(combine("and", present, ONE), law, short), changes, None)
    if sum(needs.values()) > _HIGHEST_ORDER:
        raise UnsupportedError(
            f"'{reaction_title(reaction)}' has more than {_HIGHEST_ORDER} reactants, too many for"
            " mass action on counts. Give its propensity with rate(...).",
            reaction.place,
        )
    size = reaction_size(layout.structure, reaction) * layout.volume
    scaling = ONE if size is ONE else size ** (1 - sum(needs.values()))
    constant = layout.lower(rate_constant(reaction) * scaling)
    falling = [count - k for count, need in needs.items() for k in range(need)]
    propensity = call("mul", constant, *falling) if falling else constant
    is_plain = len(falling) <= _HIGHEST_UNCHECKED_ORDER and not layout.varying([constant])
    return Channel(reaction, propensity, changes, constant if is_plain else None)


def _channels(layout: Layout, coefficients: Coefficients) -> list[Channel]:
    structure = layout.structure
    formulas = structure.derived(coefficient_formulas)
    for formula, reaction in formulas.items():
        if layout.varying([layout.lower(formula)]):
            raise UnsupportedError(
                f"the coefficient {formula!r} of '{reaction_title(reaction)}' changes during a run,"
                " which stochastic methods do not support. Use method 'ode'.",
                reaction.place,
            )
    whole = dict(zip(formulas, coefficients, strict=True))
    one_way = (way for r in structure.reactions for way in directions(structure, r))
    return [_channel(layout, reaction, whole) for reaction in one_way]


class JumpSystem(System):
    """Counts that jump, and nothing else that moves between events."""

    def __init__(self, structure: Structure, has_volume: bool, coefficients: Coefficients) -> None:
        super().__init__()
        self.layout = layout = Layout(structure, counted=structure.species, has_volume=has_volume)
        self.channels = _channels(layout, coefficients)
        self.events = EventCode(layout, continuous=False)
        propensities = [channel.propensity for channel in self.channels]
        counts = {layout.stored(name) for name in structure.species}
        self.switches = find_switches(layout, propensities, self.events.triggers, counts)
        #: False if something changes between firings, which calls for a `FlowingJumpSystem`.
        self.is_pure = not (layout.states or self.switches.moving.switches or drifts(propensities))
        if self.is_pure:
            link(self.events.routines + self.switches.routines, "straight")


#: The integral of the total propensity, less the random threshold at which the next firing comes.
CLOCK = symbol("(clock)")


class FlowingJumpSystem(OdeSystem):
    """Counts that jump while time or differential equations change their propensities."""

    def __init__(self, structure: Structure, has_volume: bool, coefficients: Coefficients) -> None:
        layout = Layout(
            structure, counted=structure.species, has_volume=has_volume, extra_states=[CLOCK]
        )
        self.channels = _channels(layout, coefficients)
        propensities = [channel.propensity for channel in self.channels]
        # No step can cross a NaN, so the solver stops exactly where a propensity turns negative.
        # The test is a square root because a comparison would be taken for a switch.
        lowest = combine("min", [c.propensity for c in self.channels if c.constant is None], ZERO)
        poison = call("mul", ZERO, call("sqrt", lowest))
        odes = ode_slopes(layout)
        slopes = [layout.lower(odes[name]) for name in layout.state_names]
        counts = {layout.stored(name) for name in structure.species}
        super().__init__(layout, [*slopes, total([*propensities, poison])], counts=counts)
        self.propensities = layout.routine(propensities)
        link([self.propensities], "straight")

"""A model's deterministic meaning, as the equations M y' = f(t, y) on the slots of a layout."""

from __future__ import annotations

from collections.abc import Iterable

from lotka.compiler import networks
from lotka.compiler.fast_reactions import RELAXING, equilibria
from lotka.compiler.layout import Layout
from lotka.compiler.networks import Network
from lotka.compiler.odes import OdeSystem
from lotka.errors import UnsupportedError
from lotka.model.components import Reaction
from lotka.model.derivatives import gradients
from lotka.model.expression import ONE, TIME, ZERO, Expr, call, symbol, total, where
from lotka.model.kinetics import deterministic_rate, production, size_of
from lotka.model.structure import Structure


def ode_slopes(layout: Layout) -> dict[str, Expr]:
    """The derivative of the slot of each variable that has a differential equation."""
    slopes = {}
    for name, formula, _ in layout.structure.odes:
        size = layout.scales.get(name, ONE)
        dilution = ZERO if size is ONE else symbol(name) * call("rate_of", size)
        slopes[name] = formula * size + dilution
    return slopes


def _lowered_production(layout: Layout, flows: Iterable[tuple[Reaction, Expr]]) -> list[Expr]:
    """What the reactions, at the given rates, add to the derivative of each named state."""
    amounts = production(flows)
    return [
        layout.lower(
            amounts[name] / (ONE if name in layout.scales else size_of(layout.structure, name))
        )
        if name in amounts
        else ZERO
        for name in layout.state_names
    ]


def deterministic_system(structure: Structure) -> OdeSystem:
    fast = equilibria(structure)
    moves = structure.odes or structure.species or structure.constraints
    layout = Layout(structure, extra_states=[e.flux for e in fast] if moves else [symbol("(idle)")])
    is_large = len(structure.reactions) >= networks.FEWEST_REACTIONS
    network = Network(layout) if is_large and not fast else None
    slow = (r for r in (network.others if network else structure.reactions) if not r.fast)
    flows = [(reaction, deterministic_rate(structure, reaction)) for reaction in slow]
    slopes = _lowered_production(layout, [*flows, *((e.reaction, e.flux) for e in fast)])
    written = ode_slopes(layout) | {name: formula for name, formula, _ in structure.constraints}
    for i, name in enumerate(layout.state_names):
        if name in written:
            slopes[i] = layout.lower(written[name])
    algebraic = [layout.in_y[symbol(name)] for name, _, _ in structure.constraints]
    if fast:
        layout.reserve(RELAXING.name)
        named = layout.states[: len(slopes)]
        found = gradients([layout.lower(e.imbalance) for e in fast], [*named, TIME])
        if any(i in algebraic for gradient in found for i in gradient):
            raise UnsupportedError(
                "a fast reaction whose rate depends on an algebraic constraint is not supported.",
                fast[0].reaction.place,
            )
        speeds = [*slopes, ONE]
        drifts = [total(slope * speeds[i] for i, slope in row.items()) for row in found]
        # The last term gives no flux, where a rate constant of zero would leave it open.
        drifts = [drift - 1e-100 * e.flux for drift, e in zip(drifts, fast, strict=True)]
        alone = _lowered_production(layout, [(e.reaction, e.imbalance) for e in fast])
        alone = [slopes[i] if i in algebraic else slope for i, slope in enumerate(alone)]
        algebraic += range(len(slopes), len(slopes) + len(fast))
        relaxing = [*alone, *(-e.flux for e in fast)]
        slopes = [where(RELAXING, a, b) for a, b in zip(relaxing, slopes + drifts, strict=True)]
    return OdeSystem(layout, slopes or [ZERO], algebraic=algebraic, network=network)

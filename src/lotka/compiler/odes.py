"""Differential equations as native code: y' = f(t, y), and its exact Jacobian."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lotka.compiler.events import EventCode
from lotka.compiler.ir import Routine, link
from lotka.compiler.layout import Layout
from lotka.compiler.switches import find_switches, hold_regime
from lotka.compiler.system import System
from lotka.model.derivatives import gradients
from lotka.model.expression import TIME, ZERO, Expr, symbol, walk
from lotka.model.kinetics import net_production, size_of
from lotka.model.structure import Structure


class Jacobian(NamedTuple):
    """`routine` stores df_i/dy_j for each (i, j) of `rows` and `columns`, and then df/dt."""

    routine: Routine
    rows: NDArray[np.int32]
    columns: NDArray[np.int32]
    is_autonomous: bool  # then df/dt is left as it is, zero


class OdeSystem(System):
    """`prepare` fills the constant slots once a run; `derivative` stores f."""

    def __init__(
        self, layout: Layout, slopes: Sequence[Expr], counts: Collection[Expr] = ()
    ) -> None:
        super().__init__()
        self.layout = layout
        self.slopes = list(slopes)
        self.events = EventCode(layout, continuous=True)
        self.switches = find_switches(layout, slopes, self.events.triggers, counts)
        held = hold_regime(layout, slopes, self.switches.moving.switches)
        self._hoisted_slopes, constants = layout.hoist(held)
        #: Roughly how many operations one evaluation takes.
        self.cost = len(walk(slopes)) + 20
        self.prepare = layout.routine(constants)
        self.derivative = layout.routine(self._hoisted_slopes)
        others = [*self.events.routines, *self.switches.routines]
        link([self.prepare, self.derivative, *others], "straight")

    @cached_property
    def jacobian(self) -> Jacobian:
        """Compiled on first use, which a model that is not stiff never reaches."""
        n = len(self.layout.states)
        found = gradients(self._hoisted_slopes, [*self.layout.states, TIME])
        entries = [(i, j) for i, row in enumerate(found) for j in sorted(row) if j < n]
        in_time = [row.get(n, ZERO) for row in found]
        is_autonomous = all(slope is ZERO for slope in in_time)
        formulas = [found[i][j] for i, j in entries] + ([] if is_autonomous else in_time)
        routine = self.layout.routine(formulas)
        link([routine], "straight")
        rows, columns = np.array(entries, np.int32).reshape(-1, 2).T.copy()
        return Jacobian(routine, rows, columns, is_autonomous)


def deterministic_system(structure: Structure) -> OdeSystem:
    moves = structure.odes or structure.species
    layout = Layout(structure, extra_states=[] if moves else [symbol("(idle)")])
    formulas = {ode.name: ode.formula for ode in structure.odes}
    for name, production in structure.derived(net_production).items():
        is_amount = name in layout.scales
        formulas[name] = production if is_amount else production / size_of(structure, name)
    return OdeSystem(
        layout, [layout.lower(formulas[name]) for name in layout.state_names] or [ZERO]
    )

"""A model's events, as one native function and the tables that index its output."""

from __future__ import annotations

import math
from itertools import accumulate

import numpy as np

from lotka.compiler.layout import Layout
from lotka.compiler.switches import comparison_switch
from lotka.model.expression import ONE, ZERO, Expr, call, dependents, number, substitute, walk

AT_START, PERSISTENT, LATE_VALUES, STOPS = 1, 2, 4, 8
#: What an assignment's value must be: anything, or a count that is whole, rounded or left as it is.
ANY_VALUE, WHOLE_COUNT, ROUNDED_COUNT, REAL_COUNT = range(4)


class EventCode:
    """`formulas` stores [triggers | delays | priorities | assigned values | their scales]."""

    def __init__(self, layout: Layout, *, continuous: bool) -> None:
        events = layout.structure.events
        self.triggers = [layout.lower(event.trigger) for event in events]
        #: For each switch of an equality, the slot that is 1 at the instant when it passes zero.
        self.passing: dict[Expr, int] = {}
        triggers = self._catch_equalities(layout) if continuous else self.triggers
        names = [name for event in events for name, _ in event.assignments]
        rest = [
            *(event.delay or ZERO for event in events),
            *(event.priority or number(-math.inf) for event in events),
            *(value for event in events for _, value in event.assignments),
            *(layout.scales.get(name, ONE) for name in names),
        ]
        self.all_formulas = triggers + [layout.lower(formula) for formula in rest]
        self.formulas = layout.routine(self.all_formulas)
        self.routines = [self.formulas] if events else []

        sizes = [len(event.assignments) for event in events]
        self.widest = max(sizes, default=0)
        self.first_assignment = np.array([0, *accumulate(sizes)])
        self.targets = np.array([layout.slots[layout.stored(name)] for name in names], np.int64)
        count = WHOLE_COUNT if layout.volume is ONE else ROUNDED_COUNT
        self.demands = np.array([count * (name in layout.counted) for name in names], np.int64)
        options = [
            AT_START * e.at_start
            + PERSISTENT * e.persistent
            + LATE_VALUES * e.late_values
            + STOPS * e.stops
            for e in events
        ]
        self.options = np.array(options, np.int64)

    def _catch_equalities(self, layout: Layout) -> list[Expr]:
        """Make `x == 5` hold when x passes 5, although no computed value may equal it."""
        flowing = dependents(self.triggers, lambda node: node in layout.in_y or node.op == "time")
        stepped = dependents(self.triggers, lambda n: n.op in ("floor", "ceil", "trunc", "if"))
        caught = {}
        for node in walk(self.triggers):
            if node.op == "eq" and node in flowing and node not in stepped:
                flag = layout.reserve(f"passing({len(self.passing)})")
                self.passing[comparison_switch(node)] = layout.slots[flag]
                caught[node] = call("or", node, flag)
        return substitute(self.triggers, caught)

"""Gillespie's direct method (J. Phys. Chem. 81:2340, 1977), one run in each lane of a vector.

With propensities a_j and their total a, the next firing comes after a time E/a for an exponential
variate E, and is of the first reaction whose running sum of propensities exceeds u*a for a uniform
u. The sums are formed afresh at every firing, so they cannot drift.

The kernel is made for one model. Counts are reals held in registers, and the chosen reaction is
applied by arithmetic on comparisons, with no branch. Lanes keep their own clocks. The kernel
returns, before firing, as soon as any lane needs attention; see `lanes.py`. E and u are drawn one
firing ahead, so stopping and starting again changes nothing.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce
from itertools import accumulate
from operator import add, or_

from lotka.compiler import ir
from lotka.compiler.formulas import Emitter
from lotka.compiler.ir import Routine, Value, local, loop, select
from lotka.compiler.jumps import Channel, JumpSystem
from lotka.model.expression import TIME, Expr, walk
from lotka.simulation.random import Generator
from lotka.simulation.stochastic.lanes import TRIGGERED, Lanes


def _change(count: Expr, channels: Sequence[Channel], reached: Sequence[Value]) -> Value | None:
    """The change of a count, where reached[j] is 1 if the chosen channel is j or earlier.

    That is the sum of (v_j - v_j+1) reached[j], for changes v_j: the sum telescopes.
    """
    changes = [channel.changes.get(count, 0) for channel in channels] + [0]
    terms = [
        r * float(v - w) for r, v, w in zip(reached, changes, changes[1:], strict=False) if v != w
    ]
    return reduce(add, terms) if terms else None


def kernel(system: JumpSystem, width: int, journal: bool) -> Routine:
    layout, channels = system.layout, system.channels
    propensities = [channel.propensity for channel in channels]
    formulas = propensities + system.events.triggers
    varying = layout.varying(formulas)

    def direct_method(lanes: Lanes, most_firings: Value) -> Value:
        constants = Emitter(lambda node: lanes.values[layout.slots[node]])
        for node in walk(formulas):
            if node not in varying:
                constants.real(node)
        counts = {
            n: local(lanes.counts.load(i * width, width)) for i, n in enumerate(layout.discrete)
        }
        t, wait, pick = (local(row.load(0, width)) for row in (lanes.t, lanes.wait, lanes.pick))
        generator = Generator.load(lanes.generator, width, width)
        horizon, is_busy = lanes.horizon.load(0, width), lanes.run.load(0, width) >= 0
        n_triggers = len(system.events.triggers)
        were_true = [lanes.triggers.load(e * width, width) != 0 for e in range(n_triggers)]
        firings = local(0)

        with loop() as firing:
            now = Emitter(lambda node: (t if node is TIME else counts[node]).get(), constants.known)
            a = [ir.splat(now.real(propensity), width) for propensity in propensities]
            sums = list(accumulate(a)) or [ir.splat(0.0, width)]
            total = abs(sums[-1])  # not -0, as from 0*(0 - 1)
            next_time = t + wait / total
            invalid = [~(p >= 0) for p, c in zip(a, channels, strict=True) if c.constant is None]
            is_invalid = reduce(or_, invalid, ~(total < math.inf))
            turned = [
                now.truth(trigger) ^ was_true
                for trigger, was_true in zip(system.events.triggers, were_true, strict=True)
            ]
            needs_attention = reduce(or_, turned, is_invalid | (next_time >= horizon)) & is_busy
            firing.break_if(ir.any_lane(needs_attention) | (firings == most_firings), rarely=True)

            target = pick * total
            reached = [select(target < s, 1.0, 0.0) for s in sums[:-1]] + [ir.as_value(1.0)]
            for count, value in counts.items():
                if (change := _change(count, channels, reached)) is not None:
                    value.set(value + change)
            if journal:
                lanes.chosen = ir.to_int(len(channels) - reduce(add, reached))
            t.set(next_time)
            wait.set(generator.exponential())
            pick.set(generator.uniform())
            firings += 1

        for i, value in enumerate(counts.values()):
            lanes.counts[i * width] = value
        lanes.t[0], lanes.wait[0], lanes.pick[0] = t, wait, pick
        generator.store(lanes.generator, width)
        next_time = select(is_invalid, math.nan, next_time)
        lanes.next_time[0] = (
            select(reduce(or_, turned), TRIGGERED, next_time) if turned else next_time
        )
        return firings.get()

    return Routine(direct_method, Lanes, ir.INT)

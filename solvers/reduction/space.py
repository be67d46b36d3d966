"""Condense a system into variables: its largest modules whose patterns can be listed."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from selmaint_jax.backend.arrays import minus_log
from selmaint_jax.lowering.structure.circuit import NO_NODE, Circuit, CircuitBuilder, Gate, Leaf, Signal
from selmaint_jax.lowering.structure.subtrees import collapsed

from .condensing import Condensing, Effort
from .leaf_patterns import LeafPatterns
from .patterns import Patterns, event_chances
from .task import Task

__all__ = ["Effort", "Space", "condense", "events_that_matter"]


@dataclass(frozen=True)
class Space:
    """One pattern per variable makes a plan. Risks add over the lone variables and the circuit's factors."""

    task: Task
    variables: list[Patterns]
    lone: list[tuple[int, ...] | None]  # a variable that is a whole factor: its event at each active level
    matters: list[list[int] | None]  # the events that dominance must respect; None forbids dominance
    circuit: Circuit  # of the other factors, over the variables, at the active levels
    hopeful: bool  # some race is assumed to go well, so patterns bound plans and do not describe them
    is_pruned: bool  # dominance has run, so a plan also stands for those that it beat

    @property
    def is_series(self) -> bool:
        return not self.circuit.factors and not self.hopeful

    @property
    def is_empty(self) -> bool:
        return not all(map(len, self.variables))

    @cached_property
    def open_groups(self) -> set[int]:
        return {
            tally.subject for patterns in self.variables for tally in patterns.tallies if not tally.is_race
        }

    def whole_circuit(self, order: tuple[Sequence[Signal], Sequence[Signal]] | None = None) -> Circuit:
        """One factor over all variables. `order` gives the factors before the lone ones, and after."""
        before, after = order or (self.circuit.factors, ())
        builder = CircuitBuilder(self.circuit.nodes)
        lone = [
            Signal(builder.leaf(index, range(patterns.chances.shape[1])), events)
            for index, (patterns, events) in enumerate(zip(self.variables, self.lone, strict=True))
            if events is not None
        ]
        top = builder.combine([*before, *lone, *after], all_needed=True)
        return Circuit(tuple(builder.nodes), (top,))

    def own_risks(self) -> np.ndarray:
        """[levels, Q, all patterns] the risk that each pattern adds whatever the others are."""
        shape = (len(self.task.levels), len(self.task.leaves.weights), sum(map(len, self.variables)))
        (risks, downs), start = map(np.zeros, (shape, shape)), 0
        for patterns, events in zip(self.variables, self.lone, strict=True):
            own = slice(start, start := start + len(patterns))
            for level, event in enumerate(events or ()):
                risks[level, :, own], downs[level, :, own] = event_chances(patterns.chances, event)
        for level, scenario in np.ndindex(shape[:2]):  # in place, since a large plant's take much memory
            risks[level, scenario] = minus_log(risks[level, scenario], downs[level, scenario], np)
        return (
            risks + np.hstack([v.hazard for v in self.variables]) if len(self.variables[0].hazard) else risks
        )

    def plans(self, picks: np.ndarray) -> np.ndarray:
        """From a pattern per variable [V, B] to an option per component [B, n]."""
        plans = np.empty((len(self.task.allowed), picks.shape[1]), np.int32)
        for patterns, pick in zip(self.variables, picks, strict=True):
            plans[patterns.components] = patterns.plans[:, pick]
        return plans.T

    def close(self, plans: np.ndarray) -> None:
        """Offer plans [B, n] whose part of the search ends with them."""
        if not len(plans):
            return
        if self.is_pruned:
            self.task.offer_survivors(plans)
        else:
            self.task.search.offer(plans)


def condense(task: Task, effort: Effort) -> Space:
    """A race that no one variable holds whole is assumed to go well, and the work is done again."""
    hopeful: set[int] = set()
    while True:
        leaves = LeafPatterns(task, hopeful)
        space = _condense(task, effort, leaves)
        unsettled = {t.subject for patterns in space.variables for t in patterns.tallies if t.is_race}
        hopeful = leaves.hopeful | {
            trigger for trigger, runners in leaves.runners.items() if unsettled & {*runners}
        }
        if hopeful == leaves.hopeful:
            return space


def _condense(task: Task, effort: Effort, leaves: LeafPatterns) -> Space:
    owner = task.prepared.variables.owner
    races = [
        owner[[trigger, *runners]].tolist()
        for trigger, runners in leaves.runners.items()
        if trigger not in leaves.hopeful
    ]
    circuit = _with_factors_joined(task.prepared.circuit, races)
    matters = events_that_matter(circuit, task.levels)
    condensing = Condensing(task, circuit, matters, effort, leaves)
    condensing.merge_upwards()
    respected = [
        events if effort.prune and i not in condensing.fixed else None for i, events in enumerate(matters)
    ]
    return _space(task, circuit, condensing.tables, respected, bool(leaves.hopeful), effort.prune)


def _space(
    task: Task,
    circuit: Circuit,
    tables: dict[int, Patterns],
    matters: list[list[int] | None],
    hopeful: bool,
    is_pruned: bool,
) -> Space:
    """Each node that has a table becomes a variable, and the rest of the circuit is kept above them."""
    roots = {factor.node: tuple(factor.events[level] for level in task.levels) for factor in circuit.factors}
    nodes = sorted(tables)
    leaves = {
        node: Leaf(i, tuple(range(len(circuit.nodes[node].events))))
        for i, node in enumerate(nodes)
        if node not in roots
    }
    above = collapsed(
        circuit.nodes, [Signal(*root) for root in roots.items() if root[0] not in tables], leaves
    )
    return Space(
        task,
        [tables[node] for node in nodes],
        [roots.get(node) for node in nodes],
        [matters[node] for node in nodes],
        Circuit(above.nodes, tuple(f for f in above.factors if f.node != NO_NODE and f.events)),
        hopeful,
        is_pruned,
    )


def _with_factors_joined(circuit: Circuit, groups: list[list[int]]) -> Circuit:
    """Put each set of variables under one factor."""
    if not groups:
        return circuit
    label = {i: f for f, factor in enumerate(circuit.factors) for i in circuit.variables_below(factor.node)}
    leader = np.arange(len(circuit.factors))
    for group in groups:
        linked = leader[[label[i] for i in group]]
        leader[np.isin(leader, linked)] = linked.min()
    builder = CircuitBuilder(circuit.nodes)
    factors = [
        builder.combine([circuit.factors[f] for f in np.flatnonzero(leader == first)], all_needed=True)
        for first in np.unique(leader)
    ]
    return Circuit(tuple(builder.nodes), tuple(factors))


def events_that_matter(circuit: Circuit, levels: list[int]) -> list[list[int]]:
    """For each node, the events on which the system's chance at these levels depends."""
    needed: list[set[int]] = [set() for _ in circuit.nodes]
    for factor in circuit.factors:
        needed[factor.node].update(factor.events[level] for level in levels)
    for index in reversed(range(len(needed))):
        node = circuit.nodes[index]
        if isinstance(node, Gate):
            for event in needed[index]:
                for condition, outcome in node.events[event] if event >= 0 else ():
                    needed[node.selector].add(condition)
                    needed[node.rest].add(outcome)
    return [sorted(event for event in events if event >= 0) for events in needed]

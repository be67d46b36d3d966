"""Merge patterns up the circuit, as far as an effort allows."""

import time
from typing import NamedTuple

from selmaint_jax.lowering.structure.circuit import Circuit, Gate, Leaf
from selmaint_jax.lowering.structure.subtrees import nodes_below

from .large_stages import LargeStages
from .leaf_patterns import LeafPatterns
from .merging import merge, settled
from .patterns import Patterns
from .task import Task

_CHEAP_MERGE = 10_000_000  # of work; a dearer one is worth avoiding by a product of halves
_WORK_PER_PAIR = {0: 1, 1: 1, 2: 1, 3: 10}  # by the number of keys; dominance in more is far slower
_WORK_PER_KEY = 50  # past three keys, points are compared pair by pair
_MOST_VALUES = 100_000_000  # chances in all the tables together: 800 MB
_GRACE_SECONDS = 1.0  # small merges go on this much longer, since a plant left in pieces bounds poorly


class Effort(NamedTuple):
    """How far to condense."""

    work: int  # for one merge, in pairs of patterns that have at most two keys
    patterns: int  # kept for one module
    prune: bool = True  # false keeps every pattern, for bounds on plans that are forced to take a poor one
    all_or_nothing: bool = False  # stop at the first merge that is refused
    # True lets a stage's gain in a mild scenario make up for a loss in a harsh one. That holds only if
    # the factors are then multiplied, and the scenarios weighed, as the task's own leaves say.
    across_scenarios: bool = False


class Condensing:
    """`tables` holds the patterns of each largest subtree that has been merged so far, by node."""

    def __init__(
        self, task: Task, circuit: Circuit, matters: list[list[int]], effort: Effort, leaves: LeafPatterns
    ) -> None:
        self._task, self._circuit, self._matters, self._effort = task, circuit, matters, effort
        # Half of the time is kept for searching whatever has been condensed.
        self._until = time.monotonic() + task.search.remaining / 2
        self._stages = LargeStages(task, circuit, across_scenarios=effort.across_scenarios)
        self.tables = leaves.small_modules(
            circuit, effort.patterns, _MOST_VALUES, self._until + _GRACE_SECONDS
        )
        self._pruned: set[int] = set()
        # Hopeful triggers: dominance at assumed chances would say nothing of real ones.
        self.fixed: set[int] = set()
        absorbed = nodes_below(circuit.nodes, self.tables)
        for index, node in enumerate(circuit.nodes):
            if isinstance(node, Leaf) and index not in absorbed:
                self.tables[index], _ = settled(task, leaves.of(node))
                if self.tables[index].components[0] in leaves.hopeful:
                    self.fixed.add(index)
        self._values = sum(patterns.chances.size for patterns in self.tables.values())

    def merge_upwards(self) -> None:
        for index, node in enumerate(self._circuit.nodes):
            if isinstance(node, Gate) and self._is_ready(node.selector) and self._is_ready(node.rest):
                is_refused = not self._merge(index, node) and self._effort.all_or_nothing
                if is_refused or time.monotonic() > self._until + _GRACE_SECONDS:
                    return

    def _is_ready(self, index: int) -> bool:
        return index in self.tables and index not in self.fixed

    def _keys(self, index: int) -> int:
        return len(self._task.columns) + len(self._matters[index]) * len(self._task.leaves.weights)

    def _most_patterns(self, gate: Gate) -> int:
        """For this gate's table. Many modules, each within the effort, may still fill the memory."""
        per_pattern = 2 * max(1, len(gate.events)) * len(self._task.leaves.weights)
        return min(self._effort.patterns, (_MOST_VALUES - self._values) // per_pattern)

    def _merge(self, index: int, gate: Gate) -> bool:
        """False if it is refused."""
        effort, has_many_keys = self._effort, self._keys(index) not in _WORK_PER_PAIR
        if has_many_keys and self._finish_stage(index, if_quick=True):
            return True
        a, b = self._undominated(gate.selector), self._undominated(gate.rest)
        keys = self._keys(index) + len(a.tallies | b.tallies)
        work = len(a) * len(b) * _WORK_PER_PAIR.get(keys, _WORK_PER_KEY * keys)
        if has_many_keys and work > _CHEAP_MERGE and self._finish_stage(index, if_quick=False):
            return True
        if work > effort.work:
            return False
        events = self._matters[index] if effort.prune else None
        merged = merge(self._task, gate, a, b, events, self._most_patterns(gate), self._until)
        if merged is not None:
            self._store(index, merged, [gate])
        return merged is not None

    def _finish_stage(self, index: int, *, if_quick: bool) -> bool:
        """Merge this gate and all above it at once, if they are a spine. False if that is not done."""
        effort, nodes = self._effort, self._circuit.nodes
        spine = self._stages.spine(index, self.tables, effort.work, if_quick=if_quick) if effort.prune else []
        gates = [gate for gate in (nodes[i] for i in spine) if isinstance(gate, Gate)]
        if not gates or any(gate.selector in self.fixed for gate in gates):
            return False
        top, until = spine[0], min(self._until + _GRACE_SECONDS, self._task.search.deadline)
        found = self._stages.finished(
            spine, self.tables, self._matters[top], self._most_patterns(gates[0]), until
        )
        if found is None:
            return False
        if self._keys(top) in _WORK_PER_PAIR:
            found = found.take(found.survivors(self._matters[top], self._until))
        self._store(top, found, gates)
        return True

    def _store(self, index: int, merged: Patterns, gates: list[Gate]) -> None:
        for child in (gates[-1].rest, *(gate.selector for gate in gates)):
            self._values -= self.tables.pop(child).chances.size
        self.tables[index] = merged
        self._values += merged.chances.size
        self._pruned.add(index)

    def _undominated(self, index: int) -> Patterns:
        if self._effort.prune and index not in self._pruned:
            patterns = self.tables[index]
            self.tables[index] = patterns.take(patterns.survivors(self._matters[index], self._until))
            self._values -= patterns.chances.size - self.tables[index].chances.size
        return self.tables[index]

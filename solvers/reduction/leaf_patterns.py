"""The patterns of single components, and of small modules listed in full, many at a time."""

import math
import time
from collections import defaultdict
from collections.abc import Collection
from itertools import product

import numpy as np

from selmaint_jax.evaluator.reliability import race_outcome
from selmaint_jax.lowering.structure.circuit import Circuit, Gate, Leaf
from selmaint_jax.lowering.structure.subtrees import descend, measured
from selmaint_jax.lowering.variables import joint_options

from .patterns import Patterns, Tally, gate_chances
from .task import Task

_LISTED_PATTERNS = 1024  # beyond this, merging with dominance on the way is faster than listing
_VALUES_AT_ONCE = 1 << 17  # stays in cache, and is the work between two looks at the clock
# A part of a stage has many events in each scenario, and the parts of all stages are in memory at once.
_VALUES_IN_A_PART, _LEAST_IN_A_PART = 4096, 64  # patterns times scenarios; patterns
_PADDED_TO = 4  # options; wastes little, and leaves few shapes
_MOST_GUESSES = 1024  # for one trigger, whose patterns they multiply


class LeafPatterns:
    """A trigger's chances depend on its dependants' options, so its patterns guess them and the tallies
    discard wrong guesses later. For a trigger in `hopeful` the best case is assumed, which only bounds.
    """

    def __init__(self, task: Task, hopeful: Collection[int]) -> None:
        self._task, leaves, variables = task, task.leaves, task.prepared.variables
        self._variables, self._owner = variables, variables.owner.tolist()
        self._allowed, self._amounts = variables.allowed(task.allowed), variables.summed(task.amounts)
        self._chances = np.stack([leaves.up, leaves.down]).transpose(0, 3, 4, 1, 2)  # [2, S, Q, V, J]
        scenarios = 0 if leaves.races is None else len(leaves.weights)
        self._hazard = (
            np.zeros((scenarios, *self._allowed.shape))
            if leaves.spread is None
            else variables.summed(leaves.spread).transpose(2, 0, 1)
        )
        self._tallies: dict[int, dict[Tally, np.ndarray]] = defaultdict(dict)  # by variable
        if task.savings is not None:
            groups = task.savings.group
            for group in np.unique(groups[task.allowed & (groups < len(task.curves))]).tolist():
                chosen = variables.summed(((groups == group) & task.allowed).astype(np.int32)) * self._allowed
                holders = np.flatnonzero(chosen.any(axis=1)).tolist()
                for holder in holders:
                    self._tallies[holder][Tally(False, group, len(holders))] = chosen[holder]
        self.hopeful = set(hopeful)
        self.runners: dict[int, list[int]] = {}  # trigger -> dependants
        self._races: dict[int, int] = {}  # by trigger
        self._twins: dict[int, np.ndarray] = {}  # by dependant: the guesses that are possible
        if leaves.races is not None:
            for race, trigger in enumerate(leaves.races.trigger.tolist()):
                self._add_race(race, trigger)

    def _add_race(self, race: int, trigger: int) -> None:
        races = self._task.leaves.races
        assert races is not None
        self._races[trigger] = race
        self.runners[trigger] = [d for d in races.dependants[race].tolist() if d != trigger]
        guesses = 1
        for place, dependant in enumerate(self.runners[trigger]):
            hazards = np.c_[races.hazard[race, place], races.hazard_at_end[race, place]]
            # Options with the same propagating hazard are one guess, named by the first of them.
            twin = (hazards[:, None] == hazards).all(axis=-1).argmax(axis=1)
            owner = self._owner[dependant]
            members, options = self._listing(owner)
            self._tallies[owner][Tally(True, dependant, 2)] = twin[options[members == dependant][0]]
            self._twins[dependant] = np.unique(twin[self._task.allowed[dependant]])
            guesses *= len(self._twins[dependant])
        if guesses > _MOST_GUESSES:
            self.hopeful.add(trigger)

    def _listing(self, variable: int) -> tuple[np.ndarray, np.ndarray]:
        """A variable's components [m], and their options [m, J] in each of its joint options."""
        joint = np.arange(self._allowed.shape[1], dtype=np.int32)[None]
        return self._variables.components([variable]), self._variables.decode([variable], joint)

    def of(self, leaf: Leaf) -> Patterns:
        i = leaf.variable
        tallies = self._tallies.get(i, {})
        patterns = Patterns(
            *self._listing(i),
            self._chances[:, :, :, i][:, list(leaf.events)],
            self._hazard[:, i],
            self._amounts[i].T,
            tallies,
            dict.fromkeys(tallies, 1),
        ).take(np.flatnonzero(self._allowed[i]))
        first = int(patterns.components[0])
        return self._raced(first, patterns) if first in self._races else patterns

    def _raced(self, trigger: int, patterns: Patterns) -> Patterns:
        races, race, dependants = self._task.leaves.races, self._races[trigger], self.runners[trigger]
        assert races is not None
        labels = [Tally(True, dependant, 2) for dependant in dependants]
        possible = [self._twins[dependant] for dependant in dependants]
        tables = races.hazard[race], races.hazard_at_end[race]
        if trigger in self.hopeful:
            guesses, labels = np.zeros((1, 0), int), []
            hazard, at_end = (
                np.sum([t[d, o].min(axis=0) for d, o in enumerate(possible)], axis=0)[None] for t in tables
            )
        else:
            guesses = np.array(list(product(*possible)))
            hazard, at_end = (table[np.arange(len(dependants)), guesses].sum(axis=1) for table in tables)
        own, guess = np.divmod(np.arange(len(patterns) * len(guesses)), len(guesses))
        patterns = patterns.take(own)
        options = patterns.plans[0]
        outcome = race_outcome(
            self._task.leaves.up[self._owner[trigger], options, 0],
            races.mass[race, options],
            hazard[guess],
            at_end[guess],
            races.before,
            np,
        )
        patterns.chances[:] = np.stack([outcome.up.T, outcome.down.T])[:, None]
        return Patterns(
            patterns.components,
            patterns.plans,
            patterns.chances,
            patterns.hazard + outcome.hazard.T,
            patterns.use,
            patterns.tallies | {label: -guesses[guess, place] for place, label in enumerate(labels)},
            patterns.counted | dict.fromkeys(labels, 1),
        )

    def small_modules(
        self, circuit: Circuit, most_patterns: int, most_values: int, until: float
    ) -> dict[int, Patterns]:
        """Every pattern of each largest small subtree without tallies, by node, as far as time allows.

        The tables hold no more than `most_values` chances together.
        """
        counts, triggers = self._variables.sizes.tolist(), {self._owner[trigger] for trigger in self._races}
        shapes: dict[object, int] = {}  # modules of one shape are listed together

        def of_leaf(leaf: Leaf) -> tuple[float, int]:
            # Similar option counts share a shape, and the spare places are masked.
            count = counts[leaf.variable]
            size = count if count < 3 else -(-count // _PADDED_TO) * _PADDED_TO
            is_plain = leaf.variable not in self._tallies and leaf.variable not in triggers
            return size if is_plain else math.inf, shapes.setdefault((leaf.events, size), len(shapes))

        def of_gate(gate: Gate, a: tuple[float, int], b: tuple[float, int]) -> tuple[float, int]:
            size = a[0] * b[0] if a[0] * b[0] <= min(most_patterns, _LISTED_PATTERNS) else math.inf
            return size, shapes.setdefault((gate.events, a[1], b[1]), len(shapes))

        measures, alike = measured(circuit.nodes, of_leaf, of_gate), defaultdict(list)
        tops = {factor.node for factor in circuit.factors}
        in_a_part = max(_LEAST_IN_A_PART, _VALUES_IN_A_PART // self._chances.shape[2])

        def is_listed(node: int) -> bool:
            return measures[node][0] <= (_LISTED_PATTERNS if node in tops else in_a_part)

        for root in sorted(descend(circuit.nodes, tops, is_listed).ends):
            if isinstance(circuit.nodes[root], Gate):
                alike[measures[root]].append(root)
        found: dict[int, Patterns] = {}
        for (size, _), nodes in alike.items():
            per_event = int(size) * self._chances.shape[2]
            step, per_module = (
                max(1, _VALUES_AT_ONCE // per_event),
                2 * len(circuit.nodes[nodes[0]].events) * per_event,
            )
            for start in range(0, len(nodes), step):
                batch = nodes[start : start + step]
                most_values -= len(batch) * per_module
                if most_values < 0 or time.monotonic() > until:
                    return found
                found.update(zip(batch, self._listed(circuit, batch), strict=True))
        return found

    def _listed(self, circuit: Circuit, roots: list[int]) -> list[Patterns]:
        variables = np.array([circuit.variables_below(root) for root in roots])  # [modules, m]
        widths = self._variables.sizes[variables].max(axis=0)
        # Tables [..., modules, patterns] of chances, hazard, use and validity, selectors first.
        tables: list[tuple[np.ndarray, ...]] = []
        leaves = zip(variables.T, widths, strict=True)
        pending = [(roots[0], False)]
        while pending:
            index, ready = pending.pop()
            node = circuit.nodes[index]
            if isinstance(node, Leaf):
                i, width = next(leaves)
                chances = self._chances[:, :, :, i, :width][:, list(node.events)]
                use = self._amounts[i, :width].transpose(2, 0, 1)
                tables.append((chances, self._hazard[:, i, :width], use, self._allowed[i, :width]))
            elif not ready:
                pending += [(index, True), (node.rest, False), (node.selector, False)]
            else:
                b, a = [x[..., None, :] for x in tables.pop()], [x[..., None] for x in tables.pop()]
                joined = gate_chances(node, a[0], b[0]), a[1] + b[1], a[2] + b[2], a[3] & b[3]
                tables.append(tuple(x.reshape(*x.shape[:-2], x.shape[-2] * x.shape[-1]) for x in joined))
        *arrays, valid = tables[0]
        kept = np.flatnonzero(valid)
        arrays = [x.reshape(*x.shape[:-2], valid.size).take(kept, axis=-1) for x in arrays]
        joint = joint_options(widths[::-1])[::-1].astype(np.int32).take(kept % valid.shape[1], axis=1)
        ends = np.cumsum(valid.sum(axis=1)).tolist()
        return [
            Patterns(
                self._variables.components(own),
                self._variables.decode(own, joint[:, start:end]),
                *(x[..., start:end] for x in arrays),  # type: ignore[arg-type]
            )
            for own, start, end in zip(variables, [0, *ends], ends, strict=False)
        ]

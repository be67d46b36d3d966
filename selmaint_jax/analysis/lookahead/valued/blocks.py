"""The structure as small modules, called blocks, whose patterns can all be listed.

With the other blocks' chances fixed, the chance of failure is linear in one block's chances.
"""

import math
from typing import NamedTuple

import numpy as np

from selmaint_jax.evaluator.interpreter import run
from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.lowering.structure.chance_programs import slope_program
from selmaint_jax.lowering.structure.circuit import ALWAYS, NO_NODE, Circuit, Gate, Leaf, Signal
from selmaint_jax.lowering.structure.fleet import fleet_circuit
from selmaint_jax.lowering.structure.program import Program

_MOST_PATTERNS = 1024  # five components with three actions each
_MOST_OUTCOMES = 256
_MOST_EVENTS = 8


class Block(NamedTuple):
    components: list[int]
    misses: np.ndarray  # [events, *each component's ranks] 1.0 where that outcome misses the event


class Blocks(NamedTuple):
    each: list[Block]
    events: int  # the most that any has
    derivatives: Program
    systems: int  # whose failures are counted: one, or under max_ready each unit

    def importances(self, missed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From the chances [blocks, events, ...] of missing each event, to the expected number of failed
        systems [...] and its derivative by each."""
        sides = [1 - missed, missed]
        outputs = run(self.derivatives, np.concatenate(sides + sides).reshape(-1, *missed.shape[2:]), np)[
            :, 0
        ]
        failures, derivatives = np.split(outputs[self.systems :], [self.systems])
        return failures.sum(axis=0), derivatives.reshape(missed.shape)


def blocks_of(prepared: Prepared, options: list[int], ranks: list[int]) -> Blocks:
    """`options` and `ranks` are how many each component has."""
    circuit, counts_units = _by_component(prepared), prepared.objective == "max_ready"
    if math.prod(options) <= _MOST_PATTERNS and not counts_units:  # as one block, it sees its limits exactly
        circuit = circuit.joined()
    sizes: list[np.ndarray] = []  # patterns and outcomes, as logarithms
    for node in circuit.nodes:
        if isinstance(node, Leaf):
            sizes.append(np.log2([options[node.variable], ranks[node.variable]]))
        else:
            sizes.append(sizes[node.selector] + sizes[node.rest])
    largest = np.log2([_MOST_PATTERNS, _MOST_OUTCOMES])
    is_block: dict[int, bool] = {}
    stack = [factor.node for factor in circuit.factors if factor.node != NO_NODE]
    while stack:
        node = circuit.nodes[index := stack.pop()]
        is_small = bool((sizes[index] <= largest).all()) and len(node.events) <= _MOST_EVENTS
        is_block[index] = isinstance(node, Leaf) or is_small
        if isinstance(node, Gate) and not is_small:
            stack += (node.selector, node.rest)

    each: list[Block] = []
    nodes: list[Leaf | Gate] = []
    moved = {NO_NODE: NO_NODE} | {old: new for new, old in enumerate(sorted(is_block))}
    for index in sorted(is_block):
        node = circuit.nodes[index]
        if isinstance(node, Gate) and not is_block[index]:
            nodes.append(Gate(moved[node.selector], moved[node.rest], node.events))
        else:
            nodes.append(Leaf(len(each), tuple(range(len(node.events)))))
            each.append(_block(circuit, index, ranks))
    unread = set(range(len(ranks))).difference(*(block.components for block in each))
    each += [Block([i], np.zeros((0, ranks[i]))) for i in sorted(unread)]
    factors = tuple(Signal(moved[factor.node], factor.events[-1:]) for factor in circuit.factors)
    events = max(1, *(len(block.misses) for block in each))
    reduced = Circuit(tuple(nodes), factors)
    reduced = reduced if counts_units else reduced.joined()
    return Blocks(each, events, slope_program(reduced, len(each), events), len(reduced.factors))


def _by_component(prepared: Prepared) -> Circuit:
    """With a leaf for each component. The members of one variable are taken to be in parallel."""
    circuit, fleet = prepared.circuit, prepared.fleet
    if fleet is not None and prepared.objective == "max_ready":  # a factor for each unit
        circuit = fleet_circuit(fleet.unit_circuit.joined(), fleet.size, fleet.size)
    nodes: list[Leaf | Gate] = []
    moved = {NO_NODE: NO_NODE}
    for index, node in enumerate(circuit.nodes):
        if isinstance(node, Gate):
            nodes.append(Gate(moved[node.selector], moved[node.rest], node.events))
        else:
            first, *others = prepared.variables.components([node.variable]).tolist()
            nodes.append(Leaf(first, node.events))
            either = tuple(((ALWAYS, event), (event, ALWAYS)) for event in range(len(node.events)))
            for other in others:
                nodes += (Leaf(other, node.events), Gate(len(nodes), len(nodes) - 1, either))
        moved[index] = len(nodes) - 1
    return Circuit(tuple(nodes), tuple(Signal(moved[f.node], f.events) for f in circuit.factors))


def _block(circuit: Circuit, root: int, ranks: list[int]) -> Block:
    components = circuit.variables_below(root)
    shape = [ranks[i] for i in components]
    rank_of = dict(zip(components, np.indices(shape), strict=True))

    def holds(index: int) -> list[np.ndarray]:
        node, never = circuit.nodes[index], np.zeros(shape, bool)
        if isinstance(node, Leaf):
            return [*(rank_of[node.variable] > event for event in node.events), never, ~never]
        selector, rest = holds(node.selector), holds(node.rest)
        last_first = [steps[::-1] for steps in node.events]
        events = [
            np.select([selector[a] for a, _ in own], [rest[b] for _, b in own], False) for own in last_first
        ]
        return [*events, never, ~never]

    return Block(components, 1.0 - np.array(holds(root))[:-2])


def over_patterns(table: np.ndarray, chances: list[np.ndarray]) -> np.ndarray:
    """The mean of a table [runs, scenarios, ranks, ranks, ...] under every pattern of its first components.

    Their `chances` are [runs, options, scenarios, ranks]. The result is [runs, scenarios, the rest's
    outcomes x patterns], with the last component's option as the lowest digit.
    """
    batch = table.shape[:2]
    for own in chances:
        table = table.reshape(*batch, own.shape[-1], -1).swapaxes(2, 3) @ own.transpose(0, 2, 3, 1)
    return table.reshape(*batch, -1)


def pattern_sums(values: list[np.ndarray], runs: int) -> np.ndarray:
    """From each component's values [runs, options] to their sum [runs, patterns], in the same order."""
    sums = np.zeros((runs, 1))
    for own in reversed(values):
        sums = (own[:, :, None] + sums[:, None, :]).reshape(runs, -1)
    return sums

"""The structure divided into modules that are small enough for all their patterns to be listed.

With the other modules' chances fixed, the chance of failure is linear in one module's chances. The slopes
are its Birnbaum importances.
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
_MOST_OUTCOMES = 256  # joint outputs of its components
_MOST_EVENTS = 8


class Module(NamedTuple):
    components: list[int]
    misses: np.ndarray  # [events, *each component's ranks] 1.0 where that outcome misses the event


class Modules(NamedTuple):
    each: list[Module]
    events: int  # the most that any has
    derivatives: Program  # the systems' chances, and their derivatives by the modules'
    systems: int  # whose failures are counted: one, or under max_ready each unit

    def importances(self, missed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The expected number of failed systems [...], and its derivatives [modules, events, ...].

        `missed` [modules, events, ...] is the chance that each module misses each of its events.
        """
        sides = [1 - missed, missed]
        inputs = np.concatenate(sides + sides).reshape(-1, *missed.shape[2:])
        outputs = run(self.derivatives, inputs, np)[:, 0]
        failures, derivatives = np.split(outputs[self.systems :], [self.systems])
        return failures.sum(axis=0), derivatives.reshape(missed.shape)


def modules_of(prepared: Prepared, options: list[int], ranks: list[int]) -> Modules:
    """Divide the structure. `options` and `ranks` are how many each component has."""
    circuit, counts_units = _by_component(prepared), prepared.objective == "max_ready"
    if math.prod(options) <= _MOST_PATTERNS and not counts_units:
        circuit = circuit.joined()  # as one module, a small plant keeps its limits exactly
    is_module = _upper_nodes(circuit, options, ranks)

    each: list[Module] = []
    nodes: list[Leaf | Gate] = []  # of a circuit whose leaves are the modules
    moved = {NO_NODE: NO_NODE} | {old: new for new, old in enumerate(sorted(is_module))}
    for index in sorted(is_module):
        node = circuit.nodes[index]
        if isinstance(node, Gate) and not is_module[index]:
            nodes.append(Gate(moved[node.selector], moved[node.rest], node.events))
        else:
            nodes.append(Leaf(len(each), tuple(range(len(node.events)))))
            each.append(_module(circuit, index, ranks))
    irrelevant = set(range(len(ranks))).difference(*(module.components for module in each))
    each += [Module([i], np.zeros((0, ranks[i]))) for i in sorted(irrelevant)]
    top_level = tuple(Signal(moved[factor.node], factor.events[-1:]) for factor in circuit.factors)
    events = max(1, *(len(module.misses) for module in each))
    reduced = Circuit(tuple(nodes), top_level)
    reduced = reduced if counts_units else reduced.joined()
    return Modules(each, events, slope_program(reduced, len(each), events), len(reduced.factors))


def _upper_nodes(circuit: Circuit, options: list[int], ranks: list[int]) -> dict[int, bool]:
    """The roots of the largest subtrees that are small enough, as True, and the gates above, as False."""
    sizes: list[np.ndarray] = []  # patterns and outcomes, as logarithms
    for node in circuit.nodes:
        if isinstance(node, Leaf):
            sizes.append(np.log2([options[node.variable], ranks[node.variable]]))
        else:
            sizes.append(sizes[node.selector] + sizes[node.rest])
    largest = np.log2([_MOST_PATTERNS, _MOST_OUTCOMES])
    is_module: dict[int, bool] = {}
    stack = [factor.node for factor in circuit.factors if factor.node != NO_NODE]
    while stack:
        node = circuit.nodes[index := stack.pop()]
        is_small = bool((sizes[index] <= largest).all()) and len(node.events) <= _MOST_EVENTS
        is_module[index] = isinstance(node, Leaf) or is_small
        if isinstance(node, Gate) and not is_small:
            stack += (node.selector, node.rest)
    return is_module


def _by_component(prepared: Prepared) -> Circuit:
    """The circuit with a leaf for each component. The members of a standby group are put in parallel."""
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


def _module(circuit: Circuit, root: int, ranks: list[int]) -> Module:
    """The subtree at `root`, with its events tabulated over every joint output of its components."""
    components = circuit.variables_below(root)
    shape = [ranks[i] for i in components]
    rank_of = dict(zip(components, np.indices(shape), strict=True))

    def holds(index: int) -> list[np.ndarray]:
        """Where each event of a node holds. The last two entries are read by NEVER and ALWAYS."""
        node, never = circuit.nodes[index], np.zeros(shape, bool)
        if isinstance(node, Leaf):
            return [*(rank_of[node.variable] > event for event in node.events), never, ~never]
        selector, rest = holds(node.selector), holds(node.rest)
        last_first = [steps[::-1] for steps in node.events]
        events = [
            np.select([selector[a] for a, _ in own], [rest[b] for _, b in own], False) for own in last_first
        ]
        return [*events, never, ~never]

    return Module(components, 1.0 - np.array(holds(root))[:-2])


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

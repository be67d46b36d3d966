"""The circuit of the stages without their supplies, with each event once for each state of the supplies."""

import math
from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from selmaint_jax.lowering.structure.circuit import ALWAYS, NEVER, Circuit, CircuitBuilder, Leaf, Signal
from selmaint_jax.lowering.structure.conditions import NOTHING_GIVEN
from selmaint_jax.lowering.structure.lower import Lowering
from selmaint_jax.lowering.structure.parts import Part
from selmaint_jax.lowering.structure.size_caps import SizeCaps, TooLargeError, deep_recursion
from selmaint_jax.lowering.structure.subtrees import collapsed
from selmaint_jax.lowering.structure.supplies import Supplied
from selmaint_jax.lowering.structure.workbench import Workbench
from selmaint_jax.lowering.variables import joint_options, strides_of

_MOST_EVENTS = 1 << 20  # stages times joint ranks; they are sorted in about a second
_MOST_STATES = 256  # eight two-state supplies; a search seldom ends with more than six


class SuppliedCircuit(NamedTuple):
    """A state is a set of joint ranks of the supplies that every stage takes alike.

    Event `level * states + state` of a stage is that it meets the level in that state. Event r of a supply
    is that its rank is above r.
    """

    circuit: Circuit  # the supplies are its first factors, and the stages the others
    ranks: list[int]  # how many each supply has
    state_of: np.ndarray  # [joint ranks] the first supply's is the lowest digit
    is_lost: np.ndarray  # [levels, states] the level cannot be met; in the last state, none can


def supplied_circuit(supplied: Supplied, thresholds: Sequence[int], variables: int) -> SuppliedCircuit:
    """Raises TooLargeError if the supplies have too many states."""
    bench = Lowering(SizeCaps()).bench
    with deep_recursion():
        # A rank is not in the unit of thresholds, and the parts above rely on no output being under `least`.
        outputs = {
            part: bench.outputs.of(part, part.most if part.kind == "rank" else max(*thresholds, part.least))
            for part in supplied.supplies
        }
        ranks = [len(own) for own in outputs.values()]
        if math.prod(ranks) * len(supplied.stages) > _MOST_EVENTS:
            raise TooLargeError(f"structure: the supplies have {math.prod(ranks):,} joint states")
        supplies = [
            bench.signal(part, [(NOTHING_GIVEN, x) for x in own[1:]]) for part, own in outputs.items()
        ]
        joint = joint_options(ranks)
        nodes, tables = zip(
            *(_stage(bench, stage, thresholds, outputs, joint) for stage in supplied.stages), strict=True
        )

    events = np.array(tables)
    events = np.dstack([events, np.full((*events.shape[:2], 1), NEVER)])
    events[:, (events == NEVER).any(axis=0)] = NEVER
    # NEVER is the least of all events, so the state in which all is lost comes last.
    _, first, state_of = np.unique(-events, axis=2, return_index=True, return_inverse=True)
    if len(first) > _MOST_STATES:
        raise TooLargeError(f"structure: the supplies have more than {_MOST_STATES:,} distinct states")
    is_lost = events[0][:, first] == NEVER
    by_stage = np.where(is_lost, ALWAYS, events[..., first]).reshape(len(nodes), -1).tolist()
    stages = [Signal(node, tuple(own)) for node, own in zip(nodes, by_stage, strict=True) if max(own) >= 0]
    circuit = collapsed(bench.builder.nodes, [*supplies, *stages], {})
    return SuppliedCircuit(
        _with_idle(circuit, variables, is_lost.size), ranks, state_of.ravel()[:-1], is_lost
    )


def _with_idle(circuit: Circuit, variables: int, events: int) -> Circuit:
    """A component that cannot change the output still has costs, and may spread a failure."""
    builder = CircuitBuilder(circuit.nodes)
    used = {node.variable for node in circuit.nodes if isinstance(node, Leaf)}
    idle = [Signal(builder.leaf(i, ()), (ALWAYS,) * events) for i in range(variables) if i not in used]
    return Circuit(tuple(builder.nodes), (*circuit.factors, *idle))


def _stage(
    bench: Workbench,
    stage: Part,
    thresholds: Sequence[int],
    outputs: dict[Part, list[int]],
    joint: np.ndarray,
) -> tuple[int, np.ndarray]:
    """The stage's node, and its events [levels, joint ranks]. Only its own supplies tell those apart."""
    is_own = np.array([bool(supply.support & stage.support) for supply in outputs])
    conditions, counts = [NOTHING_GIVEN], []
    for supply, own in compress(outputs.items(), is_own):
        conditions = [bench.conditions.extended(c, supply, x) for x in own for c in conditions]
        counts.append(len(own))
    node, events = bench.signal(stage, [(c, t) for t in thresholds for c in conditions])
    return node, np.reshape(events, (len(thresholds), -1))[:, strides_of(counts) @ joint[is_own]]

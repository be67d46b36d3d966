"""The circuit of the stages without their supplies, with each event once for each state of the supplies."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from selmaint_jax.lowering.structure.circuit import (
    ALWAYS,
    NEVER,
    NO_NODE,
    Circuit,
    CircuitBuilder,
    Leaf,
    Signal,
)
from selmaint_jax.lowering.structure.lower import _Lowering
from selmaint_jax.lowering.structure.outputs import Outputs
from selmaint_jax.lowering.structure.parts import Part
from selmaint_jax.lowering.structure.size_caps import SizeCaps, TooLargeError, deep_recursion
from selmaint_jax.lowering.structure.supplies import Supplied
from selmaint_jax.lowering.variables import joint_options

_MOST_JOINT_RANKS = 4096
_MOST_STATES = 256


class SuppliedCircuit(NamedTuple):
    """A state is a set of joint ranks of the supplies that every stage takes alike.

    Event `level * states + state` of a stage is that it meets the level in that state. Event r of a supply
    is that its rank is above r. All factors are padded with ALWAYS to one length.
    """

    circuit: Circuit  # the supplies are its first factors, and the stages the others
    ranks: list[int]  # how many each supply has
    state_of: np.ndarray  # [joint ranks] the first supply's is the lowest digit
    is_lost: np.ndarray  # [levels, states] the level cannot be met; in the last state, none can


def supplied_circuit(supplied: Supplied, thresholds: Sequence[int], components: int) -> SuppliedCircuit:
    """Raises TooLargeError if the supplies have too many states."""
    caps, builder = SizeCaps(), CircuitBuilder()
    with deep_recursion():
        outputs = [
            Outputs(caps).of(part, part.most if part.kind == "rank" else max(thresholds))
            for part in supplied.supplies
        ]
        ranks = [len(own) for own in outputs]
        if math.prod(ranks) > _MOST_JOINT_RANKS:
            raise TooLargeError(f"structure: the supplies have more than {_MOST_JOINT_RANKS:,} joint states")
        stand_ins = {
            part: _stand_in(part, components + i, own)
            for i, (part, own) in enumerate(zip(supplied.supplies, outputs, strict=True))
        }
        supplies = [
            _lowered(part, own[1:] or [1], caps, builder, {})
            for part, own in zip(supplied.supplies, outputs, strict=True)
        ]
        given = dict(enumerate(joint_options(ranks), start=components))
        stages = [
            _lowered(_replaced(stage, stand_ins), thresholds, caps, builder, given)
            for stage in supplied.stages
        ]

    events = np.array([stage.events for stage in stages]).reshape(len(stages), len(thresholds), -1)
    events = np.dstack([events, np.full((*events.shape[:2], 1), NEVER)])
    events[:, (events == NEVER).any(axis=0)] = NEVER
    # NEVER is the least of all events, so the state in which all is lost comes last.
    _, first, state_of = np.unique(-events, axis=2, return_index=True, return_inverse=True)
    if len(first) > _MOST_STATES:
        raise TooLargeError(f"structure: the supplies have more than {_MOST_STATES:,} distinct states")
    is_lost = events[0][:, first] == NEVER
    by_stage = np.where(is_lost, ALWAYS, events[..., first]).reshape(len(stages), -1)
    factors = supplies + [
        Signal(stage.node, tuple(own))
        for stage, own in zip(stages, by_stage.tolist(), strict=True)
        if stage.node != NO_NODE
    ]
    # A component that cannot change the output still has costs, and may spread a failure.
    used = {node.variable for node in builder.nodes if isinstance(node, Leaf)}
    factors += [Signal(builder.leaf(i, ()), ()) for i in range(components) if i not in used]
    length = max(is_lost.size, *ranks)
    padded = (Signal(node, own + (ALWAYS,) * (length - len(own))) for node, own in factors)
    return SuppliedCircuit(
        Circuit(tuple(builder.nodes), tuple(padded)), ranks, state_of.ravel()[:-1], is_lost
    )


def _stand_in(supply: Part, variable: int, outputs: Sequence[int]) -> Part:
    """One made-up variable with the supply's outputs."""
    rank = Part("rank", (), variable, 1 << variable, len(outputs) - 1, 1)
    if supply.kind == "rank":
        return rank
    least = min((x for x in outputs if x), default=1)
    return Part("capacity", (rank,), tuple(outputs), rank.support, outputs[-1], least)


def _replaced(part: Part, done: dict[Part, Part]) -> Part:
    """`done` starts with the stand-ins. `most` and `least` stay true up to the highest threshold."""
    if part not in done:
        children = tuple(_replaced(child, done) for child in part.children)
        support = 0 if children else part.support
        for child in children:
            support |= child.support
        least = min([part.least, *(child.least for child in children if part.kind != "capacity")])
        done[part] = Part(part.kind, children, part.detail, support, part.most, least)
    return done[part]


def _lowered(
    part: Part,
    thresholds: Sequence[int],
    caps: SizeCaps,
    builder: CircuitBuilder,
    given: Mapping[int, np.ndarray],
) -> Signal:
    """The part's signal, added to `builder`. Each event is repeated for each column of the `given` ranks."""
    lowering = _Lowering(caps)
    top = lowering._signal(part, thresholds)
    nodes = lowering._builder.nodes
    own = [node.variable for node in nodes if isinstance(node, Leaf) and node.variable in given]
    columns = len(next(iter(given.values()))) if given else 1
    # Only the supplies that this part has tell the columns apart.
    table = np.array([np.zeros(columns, int), *(given[variable] for variable in own)])
    distinct, column_of = np.unique(table, axis=1, return_inverse=True)
    rank_of, cases = dict(zip(own, distinct[1:].tolist(), strict=True)), range(distinct.shape[1])

    # For each old node: its new one, and in each case the new events with (NEVER, ALWAYS) appended.
    found: list[tuple[int, list[list[int]]]] = []
    for node in nodes:
        if isinstance(node, Leaf) and node.variable in rank_of:
            index = NO_NODE
            events = [[ALWAYS if rank > e else NEVER for e in node.events] for rank in rank_of[node.variable]]
        elif isinstance(node, Leaf):
            index, events = builder.leaf(*node), [list(range(len(node.events))) for _ in cases]
        else:
            (selector, conditions), (rest, outcomes) = found[node.selector], found[node.rest]
            steps = [
                [(conditions[case][condition], outcomes[case][outcome]) for condition, outcome in event]
                for case in cases
                for event in node.events
            ]
            index, flat = builder.gate(selector, rest, steps)
            events = np.reshape(flat, (len(cases), len(node.events))).tolist()
        found.append((index, [[*row, NEVER, ALWAYS] for row in events]))
    index, events = (NO_NODE, [[NEVER, ALWAYS]]) if top.node == NO_NODE else found[top.node]
    by_column = np.array(events)[column_of.ravel()][:, list(top.events)]
    return Signal(index, tuple(by_column.T.ravel().tolist()))

"""Records as the dicts, lists and numbers of a problem file."""

import math
from collections.abc import Sequence
from typing import Any

from selmaint_jax.model.base import Record
from selmaint_jax.model.laws import FailureModes, Law
from selmaint_jax.model.structure import Gate, Network, bottom_up, children, fields_beside_members, take_last
from selmaint_jax.model.values import INFINITY

_LARGEST_WHOLE = 1e15  # a larger float reads better with an exponent


def plain_data(value: Any) -> Any:
    if isinstance(value, Gate):
        return _tree_data(value)
    if isinstance(value, FailureModes):
        return plain_data(value.modes)
    if isinstance(value, Record):
        data = plain_data(value.given())
        return {value.key: data} if isinstance(value, Law) else data
    if isinstance(value, dict):
        return {key: plain_data(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return [plain_data(item) for item in value]
    if isinstance(value, float) and value.is_integer() and abs(value) < _LARGEST_WHOLE:
        return int(value)
    return INFINITY if value == math.inf else value


def gate_data(gate: Gate, members: Sequence[Any]) -> dict[str, Any]:
    """One gate in a file's shape, around the given children."""
    if isinstance(gate, Network):
        edges = [
            {"from": edge.from_, "to": edge.to}
            | ({} if via is None else {"via": via})
            | ({"directed": True} if edge.directed else {})
            for edge, via in zip(gate.edges, gate.by_edge(members, None), strict=True)
        ]
        return {gate.key: {"source": gate.source, "sink": gate.sink, "edges": edges}}
    fields = fields_beside_members(gate)
    return {gate.key: fields | {"of": members} if fields else members}


def _tree_data(root: Gate) -> Any:
    """A gate and all below it, in a file's shape."""
    stack: list[Any] = []
    for node in bottom_up(root):
        is_name = isinstance(node, str)
        stack.append(node if is_name else gate_data(node, take_last(stack, len(children(node)))))
    return stack[0]

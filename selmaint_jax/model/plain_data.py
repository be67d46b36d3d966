"""Records as the dicts, lists and numbers of a problem file."""

import math
from typing import Any

from selmaint_jax.model.base import Record
from selmaint_jax.model.laws import FailureModes, Law
from selmaint_jax.model.structure import Gate, node_data
from selmaint_jax.model.values import INFINITY


def plain_data(value: Any) -> Any:
    if isinstance(value, Gate):
        return node_data(value)
    if isinstance(value, FailureModes):
        return plain_data(value.modes)
    if isinstance(value, Record):
        data = plain_data(value.given())
        return {value.key: data} if isinstance(value, Law) else data
    if isinstance(value, dict):
        return {key: plain_data(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return [plain_data(item) for item in value]
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return int(value)
    return INFINITY if value == math.inf else value

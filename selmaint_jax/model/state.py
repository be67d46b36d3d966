"""The fields of a component that change from break to break."""

from collections.abc import Callable, Mapping
from typing import Any

from selmaint_jax.errors import Fault, shown, suggestion
from selmaint_jax.model.values import to_flag, to_index, to_non_negative, to_positive

STATE_FIELDS: dict[str, Callable[[Any], Any]] = {
    "age": to_non_negative,
    "failed": to_flag,
    "state": to_index,
    "hazard_factor": to_positive,
}


def state_changes(fields: Any) -> tuple[dict[str, Any], list[Fault]]:
    if not isinstance(fields, Mapping):
        return {}, [Fault(f"expected a mapping with any of {', '.join(STATE_FIELDS)}; got {shown(fields)}")]
    changes, faults = {}, []
    for key, value in fields.items():
        try:
            if key not in STATE_FIELDS:
                raise ValueError(f"unknown key {shown(key)}{suggestion(str(key), STATE_FIELDS)}")
            if value is not None:
                changes[key] = STATE_FIELDS[key](value)
        except ValueError as error:
            faults.append(Fault(str(error), (str(key),)))
    return changes, faults

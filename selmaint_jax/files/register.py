"""A table with one row per component, as a problem."""

from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

from selmaint_jax.errors import Fault, KeyPath, ProblemError, raise_any, shown
from selmaint_jax.files.cells import Row, cell_flag, cell_text, is_blank, is_total
from selmaint_jax.files.register_header import (
    ACTION_FIELDS,
    AMOUNTS,
    DEFAULT_AGE_FACTOR,
    NEEDED,
    check_header,
    recognise,
)
from selmaint_jax.files.source import Source
from selmaint_jax.files.stages import Stages
from selmaint_jax.files.table import Table, read_table
from selmaint_jax.model.values import to_fraction, to_non_negative, to_positive


def read_register(data: bytes, name: str, state: Mapping[str, Mapping[str, Any]]) -> Source:
    """`state` is what will be laid over the table, which the table itself may then leave out."""
    supplied = {key for fields in state.values() for key in fields}
    table = read_table(data, name, recognise, NEEDED)
    actions = check_header(table, supplied)
    if any(column not in table.columns for column in NEEDED):
        raise_any(table.faults)
    components: dict[str, Any] = {}
    rows: dict[str, Row] = {}
    stages = Stages(table)
    for row in table.rows:
        if _is_remark(table, row):
            table.notes.append(Fault("skipped: it is not a component", place=table.place(row)))
            continue
        label = table.read(row, "name", cell_text, needed=True)
        component = _component(table, row, actions)
        ageless = is_blank(table.cell(row, "age")) and "age" not in state.get(label or "", ())
        if ageless and ("age" in table.columns or "age" in supplied):
            table.fault(row, "age", "no age is given; write 0 for a new component")
        if label in rows:
            table.fault(
                row, "name", f"duplicate name {shown(label)}, first given in row {rows[label].number}"
            )
        elif label is not None:
            components[label], rows[label] = component, row
            stages.join(row, label)
    if not components:
        raise ProblemError(table.faults or Fault("the table has no rows under its header", place=table.name))

    def place(path: KeyPath) -> str:
        if path[:1] != ("components",) or len(path) < 2 or path[1] not in rows:
            return table.name
        return table.place(rows[str(path[1])], str(path[-1]))

    # Stages become named blocks, except where a component has the name.
    nodes = stages.nodes()
    problem = {
        "name": PurePath(name).stem.encode(errors="replace").decode(),
        "structure": {"series": [nodes[stage] if stage in components else stage for stage in nodes]},
        "blocks": {stage: node for stage, node in nodes.items() if stage not in components},
        "components": components,
    }
    return Source(problem, place, table.faults, table.notes)


def _is_remark(table: Table, row: Row) -> bool:
    """A row of totals, a comment, or one with nothing in the columns that are used."""
    name, stage = table.cell(row, "name"), table.cell(row, "stage")
    if (is_total(name) and is_blank(stage)) or (is_total(stage) and is_blank(name)):
        return True
    if len(row.cells) == 1 and str(row.cells[0]).startswith("# "):
        return True
    return all(is_blank(table.cell(row, column)) for column in table.columns)


def _component(table: Table, row: Row, actions: list[str]) -> dict[str, Any]:
    # A bad cell is already a fault; 1 stands in for it so that the other checks still run.
    law = {key: table.number(row, key, to_positive, needed=True) or 1 for key in ("shape", "scale")}
    component = {
        "life": {"weibull": law},
        "age": table.number(row, "age", to_non_negative),
        "failed": table.read(row, "failed", cell_flag),
        "capacity": table.number(row, "capacity", to_non_negative),
        "actions": [variant for action in actions for variant in _action(table, row, action)],
    }
    return {key: value for key, value in component.items() if value is not None}


def _action(table: Table, row: Row, name: str) -> list[dict[str, Any]]:
    """No entry where the action is not open; two where a failed component's time or cost differs."""
    given = {}
    for key in ACTION_FIELDS:
        if (column := f"{name}_{key}") in table.columns:
            value = table.number(row, column, to_fraction if key == "age_factor" else to_non_negative)
            if value is not None:
                given[key] = value
    if not given:
        return []
    factor = given.get("age_factor", DEFAULT_AGE_FACTOR.get(name))
    if factor is None and is_blank(table.cell(row, f"{name}_age_factor")):
        table.fault(row, f"{name}_age_factor", f"is empty, but this row gives {name} a time or cost")
    usual = {key: given[key] for key in AMOUNTS if key in given}
    failed = {key: given[f"failed_{key}"] for key in AMOUNTS if f"failed_{key}" in given}
    variants: dict[str | None, dict[str, float]] = {None: usual}
    if name == "repair" or (failed and not usual):
        variants = {"failed": usual | failed}
    elif failed:
        variants = {"failed": usual | failed, "working": usual}
    for key in AMOUNTS:
        if f"{name}_{key}" in table.columns and any(key not in amounts for amounts in variants.values()):
            table.notes.append(Fault("is empty, so it counts as 0", place=table.place(row, f"{name}_{key}")))
    return [
        {"name": name, **({"when": when} if when else {}), "age_factor": factor or 0, **amounts}
        for when, amounts in variants.items()
    ]

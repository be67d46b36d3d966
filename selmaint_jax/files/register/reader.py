"""A table with one row per component, as a problem."""

from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

from selmaint_jax.errors import Fault, KeyPath, ProblemError, raise_any, shown
from selmaint_jax.files.columns.ages import AGE_TITLES, Ages
from selmaint_jax.files.columns.conditions import read_failed
from selmaint_jax.files.columns.quantities import read_capacity
from selmaint_jax.files.register.actions import ActionColumns
from selmaint_jax.files.register.header import NEEDED, USUAL, check_header, recognise, scale_column
from selmaint_jax.files.register.stages import Stages
from selmaint_jax.files.source import Source
from selmaint_jax.files.tables.cells import Row, cell_flag, cell_text, free_text, is_blank, is_total
from selmaint_jax.files.tables.names import Names
from selmaint_jax.files.tables.reader import read_table
from selmaint_jax.files.tables.reading import Reading
from selmaint_jax.files.tables.table import Table
from selmaint_jax.model.values import to_number, to_positive

_ONLY_SHOWN = ("description", "skill")


def read_register(data: bytes, name: str, state: Mapping[str, Mapping[str, Any]], reading: Reading) -> Source:
    """The problem's data. The table may leave out whatever `state` is going to supply."""
    supplied = {key for fields in state.values() for key in fields}
    table = read_table(data, name, recognise, NEEDED, reading.headings, USUAL)
    actions = check_header(table, reading, supplied)
    if any(column not in table.columns for column in ("name", "stage", "shape", scale_column(table))):
        raise_any([*table.faults, *reading.headings.faults()])
    ages = Ages(table, reading)
    aged_by_state = Names(label for label, fields in state.items() if "age" in fields)
    needs_ages = "age" in supplied or not AGE_TITLES.keys().isdisjoint(table.columns)
    components: dict[str, Any] = {}
    rows: dict[str, Row] = {}
    stages = Stages(table)
    for row in table.rows:
        if _is_remark(table, row):
            table.notes.append(Fault("skipped: it is not a component", place=table.place(row)))
            continue
        label = table.read(row, "name", cell_text, needed=True)
        component = _component(table, row, ages, actions)
        if needs_ages and ages.is_blank(row) and not aged_by_state.find(label or ""):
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

    table.note_guessed_numbers()
    reading.units.check_signs(table)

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
    return all(is_blank(table.cell(row, column)) for column in table.columns if column not in _ONLY_SHOWN)


def _component(table: Table, row: Row, ages: Ages, actions: list[ActionColumns]) -> dict[str, Any]:
    # A bad cell is already a fault; 1 stands in for it so that the other checks still run.
    law = {
        key: table.number(row, key, to_positive, needed=True) or 1 for key in ("shape", scale_column(table))
    }
    if location := table.number(row, "location", to_number):
        law["location"] = location
    component = {
        "description": table.read(row, "description", free_text) or None,
        "life": {"weibull": law},
        "age": ages.read(row),
        "failed": read_failed(table, row),
        "hazard_factor": table.number(row, "hazard_factor", to_positive),
        "capacity": read_capacity(table, row),
        "required": table.read(row, "required", cell_flag) or None,
        "actions": [variant for action in actions for variant in action.read(table, row)],
    }
    return {key: value for key, value in component.items() if value is not None}

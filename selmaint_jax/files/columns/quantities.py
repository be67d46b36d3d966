"""Reading a capacity, which may be unlimited, and a reliability, which may have too many nines."""

import math

from selmaint_jax.files.nines import why_nines_are_lost
from selmaint_jax.files.tables.cells import Row, folded, free_text
from selmaint_jax.files.tables.table import Table
from selmaint_jax.model.component import CHANCE_KEYS
from selmaint_jax.model.values import UNLIMITED_SPELLINGS, to_fraction, to_non_negative


def read_capacity(table: Table, row: Row) -> float | None:
    cell = table.cell(row, "capacity")
    if isinstance(cell, str) and folded(free_text(cell)) in UNLIMITED_SPELLINGS:
        return math.inf
    return table.number(row, "capacity", to_non_negative)


def read_chances(table: Table, row: Row) -> dict[str, float]:
    """The row's reliability or unreliability, by its key."""
    chances = {key: table.number(row, key, to_fraction) for key in CHANCE_KEYS}
    cell = table.cell(row, "reliability")
    is_spelt = chances["reliability"] and isinstance(cell, str)
    if is_spelt and (cause := why_nines_are_lost(str(cell).replace(",", "."))):
        table.note(row, "reliability", cause)
    return {key: chance for key, chance in chances.items() if chance is not None}

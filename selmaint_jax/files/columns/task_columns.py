"""The headings that people give to an action's time, cost and other needs."""

import re
from decimal import Decimal

from selmaint_jax.files.tables.cells import Row, is_blank
from selmaint_jax.files.tables.table import Table
from selmaint_jax.files.tables.unit_names import is_currency, known_unit
from selmaint_jax.model.values import to_non_negative

AMOUNTS = ("time", "cost")
DEFAULT_AGE_FACTOR = {"repair": 1.0, "replace": 0.0}

_TIME_UNITS = ("minutes", "hours", "days", "weeks")
_TIME = re.compile(r"(est_|estimated_|planned_|total_)?(time|duration|downtime)")
_COST = re.compile(r"(est_|estimated_|planned_|total_)?(costs?|price)")
_COST_PART = re.compile(
    r"(labou?r|materials?|parts?|spares?|spare_parts?|consumables?|tools?|equipment|contractors?|other)_costs?"
)
_WORK_HOURS = re.compile(r"\w+_(hours|hrs)|manhours")
_NOT_WORK = re.compile(r"interval|every|due|lead|since|after|at_|last|next|run|operating")


def amount_meant(title: str, unit: str | None) -> str | None:
    """What a heading without its action's name gives: `time`, `labour_cost`, `uses_mech_hours` and so on."""
    prefix = "failed_" if title.startswith("failed_") else ""
    words = title.removeprefix(prefix).split("_")
    if last := known_unit(words[-1]):
        unit, words = last, words[:-1]
    core = "_".join(words).removesuffix("_in")
    if _TIME.fullmatch(core) or (core in ("", "est", "estimated", "planned") and unit in _TIME_UNITS):
        return prefix + "time"
    if _COST.fullmatch(core) or (not core and is_currency(unit)):
        return prefix + "cost"
    if prefix:
        return None
    if part := _COST_PART.fullmatch(f"{core}_cost" if is_currency(unit) and "cost" not in core else core):
        return f"{part[1]}_cost"
    if _WORK_HOURS.fullmatch(title) and not _NOT_WORK.search(title):
        return f"uses_{title}"
    return "skill" if title in ("trade", "craft") else None


def is_cost_part(column: str) -> bool:
    return bool(_COST_PART.fullmatch(column))


def summed_cost(table: Table, row: Row, parts: list[str]) -> float | None:
    """The sum of a row's partial costs; None if it gives none."""
    amounts = [table.number(row, column, to_non_negative) for column in parts]
    if all(amount is None for amount in amounts):
        return None
    for column in parts:
        if is_blank(table.cell(row, column)):
            table.note(row, column, "is empty, so it counts as 0")
    return float(sum(Decimal(repr(amount + 0.0)) for amount in amounts if amount))  # 0.1 + 0.2 is 0.3

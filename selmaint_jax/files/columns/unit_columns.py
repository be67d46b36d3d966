"""Units that stand in a column of their own, beside the amounts: `Duration, Unit`."""

from selmaint_jax.files.columns.doubts import UnusedColumn, unused_columns
from selmaint_jax.files.tables.cells import free_text, vocabulary
from selmaint_jax.files.tables.number_reader import is_number
from selmaint_jax.files.tables.table import WORD_COLUMNS, Table, is_money_column
from selmaint_jax.files.tables.unit_names import is_currency, is_unit, known_unit, may_be_same

_UNIT_WORDS = vocabulary(
    "unit units un uom currency curr einheit währung unité devise unidad moneda unità valuta eenheid"
)


def take_columns_of_units(table: Table) -> None:
    """Take a column that repeats one unit as the unit of its amounts, and ask about one that mixes units."""
    for unused in unused_columns(table):
        texts = sorted(set(map(free_text, unused.cells)))
        if unused.words.isdisjoint(_UNIT_WORDS) or not all(map(is_unit, texts)):
            continue
        units = list(filter(None, map(known_unit, texts)))
        if not (owners := _amounts_described(unused, is_currency(units[0]))):
            continue
        if not all(may_be_same(first, second) for first in units for second in units):
            titles = " and ".join(map(table.title, owners))
            unused.ask(f"the units of {titles}, which must all be the same, since none is converted")
        elif all(
            may_be_same(known_unit(table.heading_unit(owner)) or units[0], units[0]) for owner in owners
        ):
            table.units |= dict.fromkeys(owners, texts[0])
            del table.others[unused.index]
        else:
            unused.ask(f"the unit of {table.title(owners[0])}, whose heading gives another")


def _amounts_described(unused: UnusedColumn, is_money: bool) -> list[int]:
    """The used columns whose units it may give: the one that it names, or those that it stands after."""
    table, before = unused.table, unused.index - 1
    amounts = {
        column: index
        for column, index in table.columns.items()
        if column not in WORD_COLUMNS and is_money_column(column) == is_money
    }
    named = [index for column, index in amounts.items() if column.rpartition("_")[2] in unused.words]
    if named or (before in table.others and any(map(is_number, table.filled(before)))):
        return named
    if is_money:
        return list(amounts.values())
    if before in amounts.values():
        return [before]
    return [amounts[column] for column in ("time", "age", "scale", "mtbf") if column in amounts][:1]

"""Checking that the units which tables state agree with each other. None is ever converted."""

from typing import Literal

from selmaint_jax.errors import Fault, shown
from selmaint_jax.files.tables.table import Table
from selmaint_jax.files.tables.unit_names import is_unusual, known_unit, may_be_same

Quantity = Literal["life", "work", "money"]
_MEASURED = {
    "life": "lives, ages and the mission",
    "work": "task times, rates and the break",
    "money": "costs and the budget",
}


class Units:
    """The units stated so far, in all the tables of one problem."""

    def __init__(self) -> None:
        self._stated: dict[Quantity, dict[str, str]] = {"life": {}, "work": {}, "money": {}}
        self._places: dict[Quantity, list[str]] = {}
        self._unstated: set[Quantity] = set()  # those with a column that states no unit
        self._not_understood: list[tuple[Quantity, str, str]] = []  # each with its words and its place

    def stated(self, quantity: Quantity) -> str | None:
        """The quantity's unit, in the most exact of its spellings: USD rather than $."""
        return max(self._stated[quantity], key=len, default=None)

    def unchecked(self) -> list[Fault]:
        """Notes on the units that could not be compared with the others of their quantity."""
        notes = []
        for quantity, places in self._places.items():
            unit = self.stated(quantity)
            if unit and is_unusual(unit) and (len(places) == 1 or quantity in self._unstated):
                cause = f"is in {unit}, and nothing is converted: {_MEASURED[quantity]} must all be so"
                notes.append(Fault(cause, place=places[0]))
        for quantity, written, place in self._not_understood:
            if unit := self.stated(quantity):
                cause = f"{shown(written)} is not a known unit, so the column is read as {unit}"
                notes.append(Fault(cause, place=place))
        return notes

    def claim(self, quantity: Quantity, unit: str, what: str, place: str) -> list[Fault]:
        """Record that `what` is in this unit. Returns a fault if something earlier is in another."""
        stated = self._stated[quantity]
        for other, owner in stated.items():
            if not may_be_same(unit, other):
                return [Fault(_differs(unit, owner, other), place=place)]
        stated.setdefault(unit, what)
        self._places.setdefault(quantity, []).append(place)
        return []

    def check(self, table: Table, quantity: Quantity, *columns: str) -> None:
        """Compare these columns' units with each other, and with those of earlier tables."""
        first: tuple[str, str] | None = None
        for column in (column for column in table.columns if column in columns):
            if not (written := table.unit(column)):
                self._unstated.add(quantity)
                continue
            known = known_unit(written)
            unit = known or written.removesuffix("s")
            first = first or (column, unit)
            if not may_be_same(unit, first[1]):
                table.fault(table.header, column, _differs(unit, *first))
            elif known:  # Other words in brackets may be a remark, which another table need not share.
                place = table.place(table.header, column)
                table.faults += self.claim(quantity, known, f"{column} in {table.name}", place)
            else:
                self._not_understood.append((quantity, written, table.place(table.header, column)))

    def check_signs(self, table: Table) -> None:
        """Compare the currency sign in the table's cost cells, once read, with that stated elsewhere."""
        if sign := table.numbers.currency:
            table.faults += self.claim("money", sign, f"the costs in {table.name}", table.name)


def _differs(unit: str, other_owner: str, other: str) -> str:
    return f"its unit ({unit}) differs from that of {other_owner} ({other}); convert them to one unit"

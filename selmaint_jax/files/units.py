"""Checking that the units which tables state agree with each other. None is ever converted."""

from typing import Literal

from selmaint_jax.errors import Fault
from selmaint_jax.files.table_cells import Table
from selmaint_jax.files.unit_names import known_unit, may_be_same

Quantity = Literal["life", "work", "money"]  # ages, lives and the mission; tasks and the break; costs


class Units:
    """The units stated so far, in all the tables of one problem."""

    def __init__(self) -> None:
        self._stated: dict[Quantity, dict[str, str]] = {"life": {}, "work": {}, "money": {}}
        self._life_places: list[str] = []

    def stated(self, quantity: Quantity) -> str | None:
        """All that were stated agree, and the longest says most: USD rather than $."""
        return max(self._stated[quantity], key=len, default=None)

    def unchecked(self) -> list[Fault]:
        """A note where one column alone states a unit of life other than the usual hours."""
        units = list(self._stated["life"])
        if len(self._life_places) != 1 or units == ["hours"]:
            return []
        cause = f"is in {units[0]}, and nothing is converted: lives, ages and the mission must all be so"
        return [Fault(cause, place=self._life_places[0])]

    def claim(self, quantity: Quantity, unit: str, what: str, place: str) -> list[Fault]:
        """Record that `what` is in this unit. The fault, if something earlier is in another."""
        stated = self._stated[quantity]
        for other, owner in stated.items():
            if not may_be_same(unit, other):
                return [Fault(_differs(unit, owner, other), place=place)]
        stated.setdefault(unit, what)
        if quantity == "life":
            self._life_places.append(place)
        return []

    def check(self, table: Table, quantity: Quantity, *columns: str) -> None:
        """Compare these columns' units with each other, and with those of earlier tables."""
        first: tuple[str, str] | None = None
        for column in (column for column in table.columns if column in columns):
            if not (written := table.unit(column)):
                continue
            known = known_unit(written)
            unit = known or written.removesuffix("s")
            first = first or (column, unit)
            if not may_be_same(unit, first[1]):
                table.fault(table.header, column, _differs(unit, *first))
            elif known:  # Other words in brackets may be a remark, which another table need not share.
                place = table.place(table.header, column)
                table.faults += self.claim(quantity, known, f"{column} in {table.name}", place)

    def check_signs(self, table: Table) -> None:
        """Once its costs are read: compare the sign that they carry with the currency stated elsewhere."""
        if sign := table.numbers.currency:
            table.faults += self.claim("money", sign, f"the costs in {table.name}", table.name)


def _differs(unit: str, other_owner: str, other: str) -> str:
    return f"its unit ({unit}) differs from that of {other_owner} ({other}); convert them to one unit"

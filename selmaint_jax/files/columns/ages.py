"""A component's age, from a column of ages under any usual heading or from the date of its last renewal."""

import re
from functools import cached_property

from selmaint_jax.errors import Fault, shown
from selmaint_jax.files.columns.doubts import unused_columns
from selmaint_jax.files.tables.cells import Cell, Row, is_blank, vocabulary
from selmaint_jax.files.tables.dates import DateReader, is_date
from selmaint_jax.files.tables.reading import Reading
from selmaint_jax.files.tables.table import Table
from selmaint_jax.model.values import to_non_negative

_UNITS = ("hours", "hrs", "h", "days", "weeks", "months", "years", "cycles", "km", "miles")
AGE_TITLES = {
    "age": (
        *("current_age", "effective_age", "runtime", "run_time", "running_time", "operating_time"),
        *("time_in_service", "betriebsstunden"),
        *(f"{word}_{unit}" for word in ("age", "age_in", "running", "run", "operating") for unit in _UNITS),
        *(
            f"{unit}_{word}"
            for unit in _UNITS
            for word in ("run", "in_service", "since_new", "since_replacement")
        ),
    ),
    "last_replaced": (
        *("last_replaced", "last_replaced_on", "last_replacement", "last_replacement_date", "date_replaced"),
        *("replaced", "replaced_on", "last_renewed"),
    ),
}
_AGE_WORDS = vocabulary("age hours hrs meter odometer mileage usage cycles km miles runtime since")
_RENEWAL_WORDS = vocabulary(
    "replaced replacement renewed renewal installed install installation commissioned fitted changed "
    "overhaul overhauled since service"
)
_UTILISATION = re.compile(
    r"(hours|hrs|h)(_per_|_a_|/)(day|week|year)|daily_hours|utili[sz]ation|duty_(cycle|factor|%)"
)


class Ages:
    """Settles which columns give the ages, and reads them."""

    def __init__(self, table: Table, reading: Reading) -> None:
        self._table, self._reading = table, reading

    def find(self) -> bool:
        """Choose the columns of ages. False if there is none, and none has been asked about."""
        table, faults_before = self._table, len(self._table.faults)
        self._choose_columns()
        if AGE_TITLES.keys().isdisjoint(table.columns):
            self._ask_about_likely_ages()
            return len(table.faults) > faults_before
        if "last_replaced" in table.columns:
            for unused in unused_columns(table):
                if unused.has_numbers and _UTILISATION.search(unused.title):
                    unused.ask(
                        "how much each asset runs, while ages from dates take one hours_per_day for all"
                    )
        return True

    def _choose_columns(self) -> None:
        table = self._table
        for chosen, other in (("age", "last_replaced"), ("last_replaced", "age")):
            if chosen in table.mapped and other in table.columns and other not in table.mapped:
                table.set_aside(other)
        if "age" in table.columns or "last_replaced" in table.mapped:
            return
        found = table.unused_with(AGE_TITLES["age"])
        if not found:
            table.adopt("last_replaced", *AGE_TITLES["last_replaced"], only_if=is_date)
        elif len(found) == 1:
            table.use(found[0], "age")
            if "age" not in (title := table.title("age")).casefold():
                table.note(table.header, found[0], f"{shown(title)} is read as the age since new")

    def _ask_about_likely_ages(self) -> None:
        for unused in unused_columns(self._table):
            is_other = unused.is_money or unused.is_flags or unused.is_about_something_else
            if any(map(is_date, unused.cells)) and unused.words & _RENEWAL_WORDS:
                unused.ask("the date from which the age counts", "last_replaced")
            elif (unused.is_amounts and not is_other) or (unused.has_numbers and unused.words & _AGE_WORDS):
                unused.ask("the age", "age")

    @cached_property
    def _dates(self) -> DateReader | None:
        """None, with a fault, if dates cannot be turned into ages."""
        table, reading = self._table, self._reading
        place = table.place(table.header, "last_replaced")
        if missing := [key for key in ("as_of", "hours_per_day") if getattr(reading, key) is None]:
            flags = " and ".join(f"--{key.replace('_', '-')}" for key in missing)
            cause = f"an age from a date needs {' and '.join(missing)}, from a workbook's Settings or {flags}"
            table.faults.append(Fault(cause, place=place))
            return None
        table.faults += reading.units.claim("life", "hours", f"the ages from dates in {table.name}", place)
        return DateReader(table.filled("last_replaced"), reading.date_order)

    def _age_from_date(self, cell: Cell) -> float | None:
        today, hours = self._reading.as_of, self._reading.hours_per_day
        if self._dates is None or today is None or hours is None:
            return None
        if (date := self._dates(cell)) > today:
            raise ValueError(f"{date} is after as_of ({today})")
        return (today - date).days * hours

    def is_blank(self, row: Row) -> bool:
        return all(is_blank(self._table.cell(row, column)) for column in AGE_TITLES)

    def read(self, row: Row) -> float | None:
        table = self._table
        age = table.number(row, "age", to_non_negative)
        if age is None:
            return table.read(row, "last_replaced", self._age_from_date)
        if not is_blank(table.cell(row, "last_replaced")):
            fix = f'empty one, or add --ignore-column "{table.title("last_replaced")}"'
            table.fault(row, "last_replaced", f"the row gives both an age and a date; {fix}")
        return age

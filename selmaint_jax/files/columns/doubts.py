"""UnusedColumn columns that could be something the answer depends on. The reader stops to ask."""

import difflib
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from selmaint_jax.errors import Fault, shown
from selmaint_jax.files.tables.cells import Cell, flag_in, folded, free_text, vocabulary
from selmaint_jax.files.tables.headings import LONGEST_HEADING, heading
from selmaint_jax.files.tables.number_reader import CURRENCY_SIGNS, is_number
from selmaint_jax.files.tables.reading import Reading, Stake
from selmaint_jax.files.tables.table import Table, column_letters
from selmaint_jax.files.tables.unit_names import is_currency, known_unit

_MISSPELT = 0.8  # likeness to one of our names; `page` and `age` are told apart by their length instead
_LABELS = vocabulary(
    "id no nr num number serial code tag ref order wo row line index unnamed priority criticality rank "
    "location area site room floor zone model version revision note notes comment comments remark remarks"
)
_PART_DATA = vocabulary(
    "lead centre center mtbf mttf power weight factor interval part spare spares stock qty quantity repair"
)
_MONEY = vocabulary("cost costs price prices spend expense expenses kosten preis cout prix coste costo")
_WORK = vocabulary("time duration downtime mttr effort labour labor dauer duree")
_NOT_WORK = vocabulary("lead delivery run running operating age since life interval mtbf mttf up uptime")
_OUTPUT = vocabulary("capacity output throughput flow rating")
_COUNT_TITLES = ("quantity", "qty", "count", "number_off")
_GAPS = ("-", "n/a", "na", "n.a.", "?", "tbc", "tbd", "unknown", "none")
_BEFORE_CAPITAL = re.compile(r"(?<=[a-z])(?=[A-Z])")
_WITH_UNIT = re.compile(r"[0-9][0-9.,]* ?([^\W\d]+)\.?")
_HOURS_AND_MINUTES = re.compile(r"[0-9]{3,}:[0-5][0-9]")  # too many hours for a time of day


def _is_amount(cell: Cell) -> bool:
    if is_number(cell) or _HOURS_AND_MINUTES.fullmatch(text := free_text(cell)):
        return True
    return bool((match := _WITH_UNIT.fullmatch(text)) and known_unit(match[1]))


@dataclass
class UnusedColumn:
    """An unused column that holds something."""

    table: Table
    index: int
    cells: list[Cell]

    @cached_property
    def title(self) -> str:
        return heading(self.table.title(self.index))[0]

    @cached_property
    def words(self) -> set[str]:
        """The heading's words, with `AssetStatus` counting as two."""
        parted = _BEFORE_CAPITAL.sub(" ", self.table.title_without_unit(self.index)[:LONGEST_HEADING])
        return set(re.findall(r"\w+", folded(f"{self.title} {parted}")))

    @cached_property
    def unit(self) -> str | None:
        return known_unit(self.table.unit(self.index))

    @cached_property
    def has_numbers(self) -> bool:
        """Whether any cell holds a number, alone or with a unit as in `4 h`."""
        return any(_is_amount(cell) or is_number(free_text(cell).partition(" ")[0]) for cell in self.cells)

    @property
    def is_amounts(self) -> bool:
        """Whether all cells but gaps such as `n/a` are numbers, and are not labels such as serial numbers."""
        if not self.title or not self.words.isdisjoint(_LABELS):
            return False
        given = [cell for cell in self.cells if free_text(cell).casefold() not in _GAPS]
        return bool(given) and all(map(_is_amount, given))

    @property
    def is_about_something_else(self) -> bool:
        """Whether its heading names something other than an age or a condition."""
        return not self.words.isdisjoint(_LABELS | _PART_DATA)

    @property
    def is_flags(self) -> bool:
        return all(flag_in(cell) is not None for cell in self.cells)

    @property
    def is_money(self) -> bool:
        signed = any(sign in free_text(self.cells[0]) for sign in CURRENCY_SIGNS)
        is_label = not self.words.isdisjoint({"centre", "center", "code"})
        return (
            self.has_numbers
            and not is_label
            and bool(self.words & _MONEY or is_currency(self.unit) or signed)
        )

    @property
    def is_work_time(self) -> bool:
        timed = bool(self.words & _WORK) or self.unit in ("hours", "minutes", "days")
        return self.has_numbers and timed and self.words.isdisjoint(_NOT_WORK | _MONEY)

    def question(self, meaning: str, column: str | None) -> Fault:
        place = self.table.place(self.table.header, self.index)
        if not (title := self.table.title(self.index)):
            cause = f"column {column_letters(self.index)} has no heading, but could be {meaning}"
            return Fault(f"{cause}; give it one", place=place)
        use = f'if it is, add --column {column}="{title}"; if not' if column else "to go on without it"
        cause = f"the column {shown(title)} is not used, but could be {meaning}"
        return Fault(f'{cause}; {use}, add --ignore-column "{title}"', place=place)

    def ask(self, meaning: str, column: str | None = None) -> None:
        """Add a fault that asks whether the column is `meaning`, which we call `column`. It is asked once."""
        if self.table.others.pop(self.index, None) is not None:
            self.table.faults.append(self.question(meaning, column))

    def ask_if_it_matters(self, reading: Reading, stake: Stake, meaning: str, column: str | None) -> None:
        """As `ask`, but only if the problem's settings turn out to depend on `stake`."""
        reading.doubts.append((stake, self.question(meaning, column)))


def unused_columns(table: Table) -> list[UnusedColumn]:
    return [
        UnusedColumn(table, index, cells) for index in sorted(table.others) if (cells := table.filled(index))
    ]


def ask_about_misspellings(table: Table, columns: Iterable[str]) -> None:
    absent = [column for column in columns if column not in table.columns and len(column) > 3]
    for unused in unused_columns(table):
        for match in difflib.get_close_matches(unused.title, absent, n=1, cutoff=_MISSPELT):
            if match != unused.title:
                unused.ask(f"a misspelling of {shown(match)}", match)


def ask_about_components(table: Table, reading: Reading) -> None:
    """Ask about unused columns that may give a count of components, their life law or their capacity."""
    for unused in unused_columns(table):
        texts = {folded(free_text(cell)) for cell in unused.cells}
        if unused.title in _COUNT_TITLES and unused.has_numbers and texts != {"1"}:
            unused.ask("a count of components, each of which needs a row of its own")
        elif unused.title in ("law", "distribution", "life_law") and not all("weibull" in t for t in texts):
            unused.ask("a life law other than Weibull, which needs a workbook's law column or a problem file")
        elif "capacity" not in table.columns and unused.words & _OUTPUT and unused.has_numbers:
            unused.ask_if_it_matters(reading, "capacity", "the output that meets the demand", "capacity")

"""Whether a component is failed, and whether work on it is required, in the words that people use."""

from functools import lru_cache

from selmaint_jax.errors import shown
from selmaint_jax.files.columns.doubts import UnusedColumn, unused_columns
from selmaint_jax.files.tables.cells import (
    Cell,
    Row,
    cell_text,
    flag_in,
    folded,
    free_text,
    is_blank,
    vocabulary,
)
from selmaint_jax.files.tables.headings import heading
from selmaint_jax.files.tables.number_reader import is_number
from selmaint_jax.files.tables.table import Table

# Words such as stopped, offline, degraded and active are in neither list: they do not say which it is.
FAILED_WORDS = vocabulary(
    "failed fail failure broken broken_down breakdown down faulty fault defective defect dead out_of_order "
    "out_of_service not_working not_operational non_operational inoperative inoperable unserviceable u/s nok "
    "not_ok defekt ausgefallen kaputt en_panne hors_service défaillant averiado guasto avariado kapot"
)
_WORKING_WORDS = vocabulary(
    "working operating operational operable running ok okay up good healthy normal functional functioning "
    "in_service in_operation in_use serviceable online available standby stand_by in_betrieb in_ordnung "
    "en_service en_marche operativo funcionando funzionante in_bedrijf"
)
_STATUS_WORDS = (
    *("status", "condition", "state", "health", "zustand", "état", "etat", "estado", "stato", "statut"),
    *("toestand", "stan", "stav", "tila", "durum", "состояние", "статус", "状态", "状態"),
)
_STATUS_PREFIXES = ("current", "asset", "equipment", "operating", "operational")

CONDITION_TITLES = {
    "status": (
        *_STATUS_WORDS,
        *(f"{whose}_{word}" for whose in _STATUS_PREFIXES for word in _STATUS_WORDS[:3]),
    ),
    "failed": (
        "is_failed",
        "has_failed",
        "broken",
        "is_broken",
        "down",
        "faulty",
        "defective",
        "out_of_order",
    ),
    "working": ("working", "is_working", "operational", "serviceable", "ok"),  # Yes means not failed.
}
REQUIRED_TITLES = ("required", "mandatory", "compulsory", "statutory", "must_do", "work_required")


def failed_in(cell: Cell) -> bool | None:
    """Whether it is failed, if the cell says so in a word that means the same under any heading."""
    word = folded(free_text(cell)).rstrip(".!")
    return True if word in FAILED_WORDS else False if word in _WORKING_WORDS else None


def find_condition(table: Table, *, given_elsewhere: bool = False) -> bool:
    """Settle which column gives the condition. False if none does, and none has been asked about."""
    present = [column for column in ("failed", "status", "working") if column in table.columns]
    for column in sorted(present, key=lambda column: column not in table.mapped)[1:]:
        table.set_aside(column)
    if not present:
        _adopt_condition(table, given_elsewhere)
    if not CONDITION_TITLES.keys().isdisjoint(table.columns):
        _check_other_conditions(table)
        return True
    faults_before = len(table.faults)
    for unused in unused_columns(table):
        reports_failure = any(map(failed_in, unused.cells))
        if not reports_failure and (given_elsewhere or not _could_be_condition(unused)):
            continue
        if unused.is_flags:
            unused.ask("the condition (where yes means that it works, write working for failed)", "failed")
        else:
            unused.ask("the condition", "status")
    return len(table.faults) > faults_before


def _could_be_condition(unused: UnusedColumn) -> bool:
    if unused.title in REQUIRED_TITLES:
        return False
    # Beside rows that say `running`, another word may well mean failed.
    understood = sum(failed_in(cell) is not None for cell in unused.cells)
    if (unused.is_flags or 2 * understood >= len(unused.cells)) and not unused.is_about_something_else:
        return True
    if unused.words & set(_STATUS_WORDS) and unused.words & {"code", "id"}:
        return True
    is_titled_so = not unused.words.isdisjoint({*_STATUS_WORDS, *FAILED_WORDS, *_WORKING_WORDS})
    return is_titled_so and (unused.is_flags or not unused.has_numbers)


def _adopt_condition(table: Table, given_elsewhere: bool) -> None:
    def says_it_in_words(index: int) -> bool:
        said = [failed_in(cell) is not None for cell in table.filled(index)]
        return all(said) if given_elsewhere else any(said)

    for column, titles in CONDITION_TITLES.items():
        for index in table.unused_with(titles):
            is_flags = column != "status" and all(flag_in(cell) is not None for cell in table.filled(index))
            if is_flags or says_it_in_words(index):
                table.use(index, column)
                return


def _check_other_conditions(table: Table) -> None:
    """A second column of conditions must not report a failure that the first leaves out."""
    column = next(column for column in CONDITION_TITLES if column in table.columns)
    if column in table.mapped:
        return
    for index in table.unused_with([*CONDITION_TITLES["status"], *CONDITION_TITLES["failed"], "failed"]):
        title = table.title(index)
        takes_flags = heading(title)[0] not in CONDITION_TITLES["status"]
        for row in table.rows:
            cell = table.cell(row, index)
            if (failed_in(cell) or (takes_flags and flag_in(cell))) and not _says_failed(table, row, column):
                cause = f"says {shown(free_text(cell))}, but the column {shown(table.title(column))} does not"
                table.fault(row, index, f'{cause}; make them agree, or add --ignore-column "{title}"')


def _says_failed(table: Table, row: Row, column: str) -> bool | None:
    cell = table.cell(row, column)
    if (failed := failed_in(cell)) is not None or column == "status" or (flag := flag_in(cell)) is None:
        return failed
    return flag != (column == "working" or _yes_means_working(table.cell(table.header, column)))


@lru_cache(maxsize=64)  # It is asked for every row.
def _yes_means_working(title: Cell) -> bool:
    return folded(heading(title)[0]).removeprefix("is ") in _WORKING_WORDS


def read_failed(table: Table, row: Row) -> bool | None:
    """Whether the row's component is failed; None if the row does not say."""
    column = next((column for column in CONDITION_TITLES if column in table.columns), "failed")

    def convert(cell: Cell) -> bool:
        if (failed := _says_failed(table, row, column)) is not None:
            return failed
        if column != "status":
            raise ValueError(f"expected yes or no, got {shown(cell_text(cell))}")
        raise ValueError(f"cannot tell whether {shown(cell_text(cell))} works; write working or failed")

    if column == "working" and is_blank(table.cell(row, column)):
        table.fault(row, column, "is empty, which could mean no or not known; write yes or no")
    return table.read(row, column, convert)


def note_empty_statuses(table: Table) -> None:
    """Beside rows that say `working`, an empty status may mean that nobody knows."""
    if any(failed_in(cell) is False for cell in table.filled("status")):
        for row in table.rows:
            is_used = any(not is_blank(table.cell(row, column)) for column in table.columns)
            if is_used and is_blank(table.cell(row, "status")):
                table.note(row, "status", "is empty, so the component is taken to be working")


def find_required(table: Table) -> None:
    """Use a column such as `Mandatory` as `required`, or ask about it if it does not hold yes and no."""
    for unused in unused_columns(table):
        if unused.title in REQUIRED_TITLES and "required" not in table.columns:
            is_counts = all(is_number(cell) and flag_in(cell) is not False for cell in unused.cells)
            if is_counts or all(flag_in(cell) is None for cell in unused.cells):
                unused.ask("work that must be done (or, as k, how many must be running)", "required")
            else:
                table.use(unused.index, "required")

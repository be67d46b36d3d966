"""Reading a problem from a file of any format.

Each format's reader is imported where it is chosen, so that a YAML file does not wait for the others.
"""

import datetime
import gc
import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from selmaint_jax.errors import KeyPath, shown
from selmaint_jax.files.documents.reader import read_document
from selmaint_jax.files.formats import is_fault_tree, is_table
from selmaint_jax.files.nines import lost_nines
from selmaint_jax.files.source import FilePath, Source, read_bytes, refuse
from selmaint_jax.files.tables.headings import ColumnMap, Headings
from selmaint_jax.files.tables.reading import Reading
from selmaint_jax.model import Fault, Problem, ProblemError, ProblemWarning
from selmaint_jax.model.input_warnings import summed_up, suspect_inputs
from selmaint_jax.model.origin import Origin
from selmaint_jax.model.overrides import overridden, override_paths

_State = FilePath | Mapping[str, Any] | None
_FLAGS: dict[KeyPath, str] = {
    ("mission", "duration"): "--mission",
    ("mission", "demand"): "--demand",
    ("mission", "min_reliability"): "--min-reliability",
    ("mission", "failure_cost"): "--failure-cost",
    ("break", "duration"): "--break",
    ("objective",): "--objective",
    ("budget",): "--budget",
    ("pins",): "--pin",
}


def load(
    path: FilePath,
    *,
    state: FilePath | Mapping[str, Mapping[str, Any]] | None = None,
    mission: Any = None,
    break_duration: Any = None,
    budget: float | Mapping[str, float] | None = None,
    demand: Any = None,
    min_reliability: Any = None,
    objective: str | None = None,
    failure_cost: float | None = None,
    pins: Mapping[str, str] | None = None,
    columns: ColumnMap | None = None,
    ignore_columns: str | Sequence[str] | None = None,
    skip_unknown: bool = False,
    date_order: str | None = None,
    as_of: str | datetime.date | None = None,
    hours_per_day: float | None = None,
    tasks: FilePath | None = None,
    top_event: str | None = None,
) -> Problem:
    """Read a problem: YAML or JSON, a table, a workbook or folder of sheets, or an Open-PSA fault tree.

    `state` is a file or mapping of today's ages and conditions, as for `Problem.with_state`. The arguments
    from `mission` to `pins` replace the file's settings, as for `Problem.with_overrides`. Both apply before
    validation, so they can supply what the file lacks.

    For a fault tree, `tasks` is a table of actions on its basic events, and `top_event` chooses the gate
    that is the system's failure.

    The rest say how to read tables. `columns` gives the headings that stand for our columns, as in
    `{"age": "Running hours"}`, and `ignore_columns` those to leave unread. `skip_unknown` skips the state's
    rows for components outside the model. `date_order` is "dmy", "mdy" or "ymd". An age from a date is the
    days to `as_of` times `hours_per_day`.

    Raises `ProblemError` with every fault found and its line or cell. Likely slips, and parts of a table
    that were not used, are issued as `ProblemWarning`.
    """
    changes = override_paths(
        mission, break_duration, budget, demand, min_reliability, objective, failure_cost, pins
    )
    reading = Reading(Headings.of(columns, ignore_columns), skip_unknown)
    reading.set_calendar(date_order, as_of, hours_per_day)
    with _collector_paused():
        if is_fault_tree(path):
            source, today = _tree_sources(path, state, reading, changes, tasks, top_event)
        elif tasks is None and top_event is None:
            source, today = _sources(path, state, reading)
        else:
            flag = "--top-event" if tasks is None else "--tasks"
            refuse(os.fspath(path), f"{flag} goes with a fault tree, whose name ends in .xml")
        problem, notes, slips = _validated(source, today, state is not None, changes, reading)
    units = reading.units.stated("life"), reading.units.stated("work"), reading.units.stated("money")
    return problem._of_origin(Origin(issue_notes(notes), issue_notes(slips), *units, reading.only_mission))


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Reading only builds objects, and scanning them for garbage would double its time on a large file."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _read_today(state: _State, reading: Reading, *, of_fleet: bool = False) -> Source:
    """Today's ages and conditions by component; empty if no state is given."""
    if state is None:
        return Source({}, lambda keys: "")
    from selmaint_jax.files.state import read_state

    return read_state(state, reading, of_fleet=of_fleet)


def _tree_sources(
    path: FilePath,
    state: _State,
    reading: Reading,
    changes: dict[tuple[str, ...], Any],
    tasks: FilePath | None,
    top_event: str | None,
) -> tuple[Source, Source]:
    """The model and today's state, for a fault tree."""
    from selmaint_jax.files.fault_trees.reader import read_fault_tree

    name, content = os.fspath(path), read_bytes(path)
    if changes.get(("mission", "demand"), 1) != 1:
        refuse(name, "a fault tree has no outputs, so it takes no --demand")
    today = _read_today(state, reading)
    mission = changes.get(("mission", "duration"))
    tree = read_fault_tree(content, name, today, reading, mission=mission, top_event=top_event, tasks=tasks)
    return tree, today


def _sources(path: FilePath, state: _State, reading: Reading) -> tuple[Source, Source]:
    """The model and today's state, for any format but a fault tree."""
    name = os.fspath(path)
    content = None if os.path.isdir(path) else read_bytes(path)
    if content is None or is_table(content, name):
        return _table_sources(name, content, state, reading)
    if content.lstrip().startswith((b"<?xml", b"<opsa-mef")):
        refuse(name, "holds XML; to be read as an Open-PSA fault tree, its name must end in .xml")
    source = read_document(content, name)
    if not isinstance(source.data, dict):
        refuse(name, f"expected a mapping with structure and components, got {shown(source.data)}")
    return source, _read_today(state, reading, of_fleet=source.data.get("fleet") is not None)


def _table_sources(
    name: str, content: bytes | None, state: _State, reading: Reading
) -> tuple[Source, Source]:
    """The model and today's state, for sheets or a register. `content` is None for a folder.

    The state is read before the components, whose table may leave out what the state gives.
    """
    from selmaint_jax.files.register.reader import read_register
    from selmaint_jax.files.sheets.finding import hint_of_format, open_book
    from selmaint_jax.files.sheets.reader import read_sheets
    from selmaint_jax.files.sheets.settings import read_settings

    if (book := open_book(name, content)) is not None:
        settings = read_settings(book, reading)
        today = _read_today(state, reading)
        return read_sheets(book, settings, today.data, reading), today
    assert content is not None
    today = _read_today(state, reading)
    try:
        return read_register(content, name, today.data, reading), today
    except ProblemError as error:
        raise ProblemError([*hint_of_format(content, name), *error.faults]) from None


def _validated(
    source: Source, today: Source, has_state: bool, changes: dict[tuple[str, ...], Any], reading: Reading
) -> tuple[Problem, list[Fault], list[Fault]]:
    """The problem with its overrides and state, the notes on its files, and its likely slips."""
    data, overlay = overridden(source.data, changes), None
    if has_state:
        from selmaint_jax.files.state_overlay import Overlay

        overlay = Overlay(data, today, reading.skip_unknown)

    def place(keys: KeyPath) -> str:
        if keys[:2] in changes:
            return f"given as {_FLAGS.get(keys[:2]) or _FLAGS[keys[:1]]}"
        return (overlay and overlay.place(keys)) or source.place(keys)

    whole = Source(overlay.data if overlay else data, place, [*source.faults, *today.faults])
    whole.faults += reading.headings.faults()
    try:
        problem = Problem.from_dict(whole.data)
        whole.faults += reading.doubts_that_matter(problem)
    except ProblemError as error:
        whole.faults += whole.located(error.faults)
    if whole.faults:
        raise ProblemError(whole.faults)
    notes = [*source.notes, *today.notes, *reading.units.unchecked(), *whole.located(lost_nines(whole.data))]
    return problem, notes, whole.located(suspect_inputs(problem))


def issue_notes(notes: list[Fault]) -> tuple[str, ...]:
    """Warn the caller of the public function that calls this, and return what was said."""
    texts = tuple(summed_up(notes))
    for text in texts:
        warnings.warn(text, ProblemWarning, 3)
    return texts

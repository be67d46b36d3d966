"""A file to a problem."""

import gc
import os
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from selmaint_jax.errors import KeyPath, shown
from selmaint_jax.files.documents import read_document
from selmaint_jax.files.register import read_register
from selmaint_jax.files.source import FilePath, Source, read_bytes, refuse
from selmaint_jax.files.state import lay_over, read_state
from selmaint_jax.files.table import is_table
from selmaint_jax.model import Fault, Problem, ProblemError, ProblemWarning
from selmaint_jax.model.overrides import overridden, override_paths
from selmaint_jax.model.slips import likely_slips

_ALIKE_NOTES_SHOWN = 5  # more would bury the other notes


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
) -> Problem:
    """Read a problem from a YAML or JSON file, or from a CSV, TSV or XLSX table.

    `state` is a file or mapping of today's ages and conditions, as for `Problem.with_state`. The other
    arguments replace the file's settings, as for `Problem.with_overrides`. Both apply before validation,
    so they can supply what the file lacks.

    Raises `ProblemError` with every fault found and its line or cell. Likely slips, and parts of a table
    that were not used, are issued as `ProblemWarning`.
    """
    changes = override_paths(
        mission, break_duration, budget, demand, min_reliability, objective, failure_cost, pins
    )
    with _collector_paused():
        problem, notes = _read(path, state, changes)
    issue_notes(notes)
    return problem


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


def _read(
    path: FilePath, state: FilePath | Mapping[str, Any] | None, changes: dict[tuple[str, ...], Any]
) -> tuple[Problem, list[Fault]]:
    content, name = read_bytes(path), os.fspath(path)
    today = Source({}, lambda keys: name) if state is None else read_state(state)
    if is_table(content, name):
        source = read_register(content, name, today.data)
    else:
        source = read_document(content, name)
    if not isinstance(source.data, dict):
        refuse(name, f"expected a mapping with structure and components, got {shown(source.data)}")
    data = overridden(source.data, changes)
    if state is not None:
        data = lay_over(data, today)

    def place(keys: KeyPath) -> str:
        if keys[:2] in changes:
            return "given as an option"
        if keys[:1] == ("components",) and len(keys) > 2 and keys[2] in today.data.get(keys[1], ()):
            return today.place(keys[1:])
        return source.place(keys)

    whole = Source(data, place, source.faults + today.faults)
    try:
        problem = Problem.from_dict(data)
    except ProblemError as error:
        whole.faults += whole.located(error.faults)
    if whole.faults:
        raise ProblemError(whole.faults)
    return problem, [*source.notes, *today.notes, *whole.located(likely_slips(problem))]


def issue_notes(notes: list[Fault]) -> None:
    """Warn the caller of the public function that calls this, summing up long runs of one note."""
    totals, seen = Counter(note.cause for note in notes), Counter[str]()
    for note in notes:
        seen[note.cause] += 1
        if seen[note.cause] == _ALIKE_NOTES_SHOWN < totals[note.cause]:
            more = totals[note.cause] - _ALIKE_NOTES_SHOWN
            warnings.warn(str(replace(note, cause=f"{note.cause} (and {more} more)")), ProblemWarning, 3)
        elif seen[note.cause] <= _ALIKE_NOTES_SHOWN:
            warnings.warn(str(note), ProblemWarning, 3)

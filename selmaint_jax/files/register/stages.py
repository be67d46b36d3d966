"""Grouping a table's rows into stages."""

import difflib
import re
import unicodedata
from dataclasses import dataclass, field
from typing import Any

from selmaint_jax.errors import Fault, shown
from selmaint_jax.files.tables.cells import Row, cell_text
from selmaint_jax.files.tables.table import Table
from selmaint_jax.model.values import to_index

_MAX_COMPARISONS = 20_000  # bounds the time spent looking for misspelt stages
_SERIAL = re.compile(r"\d+|\b\w\b|\b[ivx]+\b")


@dataclass
class _Stage:
    name: str
    first_row: Row
    members: list[str] = field(default_factory=list)
    k: int | None = None
    k_row: Row | None = None


class Stages:
    def __init__(self, table: Table) -> None:
        self._table = table
        self._stages: dict[str, _Stage] = {}

    def join(self, row: Row, member: str) -> None:
        table = self._table
        name = table.read(row, "stage", cell_text, needed=True) or member
        key = " ".join(unicodedata.normalize("NFKC", name).casefold().rstrip(".").split())
        stage = self._stages.setdefault(key, _Stage(name, row))
        stage.members.append(member)
        if not name.isprintable() and row is stage.first_row:
            cause = f"{shown(name)} holds a line break or another hidden character; is it a stage of its own?"
            table.notes.append(Fault(cause, place=table.place(row, "stage")))
        if name != stage.name:
            cause = f"{shown(name)} is taken as the stage {shown(stage.name)}"
            table.notes.append(Fault(cause, place=table.place(row, "stage")))
        if (k := table.number(row, "k", to_index)) is None:
            return
        if stage.k_row is None:
            stage.k, stage.k_row = k, row
        elif k != stage.k:
            table.fault(row, "k", f"is {k}, but row {stage.k_row.number} gives {stage.k} for the same stage")

    def nodes(self) -> dict[str, Any]:
        """Each stage's node in the structure, by name."""
        self._note_misspellings()
        return {stage.name: self._node(stage) for stage in self._stages.values()}

    def _node(self, stage: _Stage) -> dict[str, Any]:
        if stage.k is not None and stage.k_row is not None:
            if 1 <= stage.k <= len(stage.members):
                return {"k_of_n": {"k": stage.k, "of": stage.members}}
            cause = (
                f"must be from 1 to the number of rows in stage {shown(stage.name)} ({len(stage.members)})"
            )
            self._table.fault(stage.k_row, "k", f"{cause}, got {shown(stage.k)}")
        return {"parallel": stage.members}

    def _note_misspellings(self) -> None:
        """A misspelt stage would quietly turn a spare into a single point of failure."""
        # Without their serial numbers and letters, so that Pump 1 is no misspelling of Pump 2.
        stems = {key: _SERIAL.sub("", key).strip()[:60] for key in self._stages}
        earlier: dict[str, _Stage] = {}
        for key, stage in sorted(self._stages.items(), key=lambda item: -len(item[1].members)):
            if len(earlier) ** 2 > _MAX_COMPARISONS:
                return
            if len(stage.members) == 1 and stems[key] not in earlier:
                for match in difflib.get_close_matches(stems[key], earlier, n=1, cutoff=0.8):
                    likely = shown(earlier[match].name)
                    cause = f"{shown(stage.name)} is a stage of one row; did you mean {likely}?"
                    self._table.notes.append(Fault(cause, place=self._table.place(stage.first_row, "stage")))
            earlier.setdefault(stems[key], stage)

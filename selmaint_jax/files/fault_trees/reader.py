"""A fault tree, with a table of tasks, as a problem."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from selmaint_jax.errors import Fault, KeyPath, shown, some_of
from selmaint_jax.files.fault_trees.basic_events import BasicEvents, type_of
from selmaint_jax.files.fault_trees.definitions import Definition, Definitions
from selmaint_jax.files.fault_trees.elements import read_elements
from selmaint_jax.files.fault_trees.expressions import Expressions
from selmaint_jax.files.fault_trees.gates import Block, Logic, read_logic
from selmaint_jax.files.sheets.book import Book, SheetFile
from selmaint_jax.files.sheets.layout import TASKS
from selmaint_jax.files.sheets.tasks import read_tasks
from selmaint_jax.files.source import FilePath, Source
from selmaint_jax.files.tables.names import Names
from selmaint_jax.files.tables.reading import Reading
from selmaint_jax.model.values import MAX_MAGNITUDE, plain

_ByName = dict[str, dict[str, Any]]  # types or components, as in a problem file


def read_fault_tree(
    content: bytes,
    name: str,
    state: Source,
    reading: Reading,
    *,
    mission: Any,
    top_event: str | None,
    tasks: FilePath | None,
) -> Source:
    """The problem's data: basic events as components, and gates as blocks.

    Events that do not bear on the top event are left out, and their rows are removed from `state`.
    """
    root, notes = read_elements(content, name)
    definitions = Definitions(root)
    logic = read_logic(definitions, top_event, name)
    in_use, events = logic.in_use, definitions.events
    expressions = Expressions(definitions, _fixed_length(mission))
    basic_events = BasicEvents(expressions)
    parts = [event for event in events.values() if event.kind in ("basic-event", "common-cause")]
    components = {event.name: basic_events.component(event) for event in parts if event in in_use}
    notes += (*expressions.notes, *basic_events.fixed_at_mission)
    reading.only_mission = _fixed_length(mission) if basic_events.fixed_at_mission else None
    if unused := [event.name for event in parts if event not in in_use]:
        cause = f"left out, as they do not bear on {shown(logic.top.name)}: {some_of(unused)}"
        notes.append(Fault(cause, place=name))

    known, left_out = Names(event.name for event in parts), set(unused)
    whole_state = state.data
    state.data = {key: own for key, own in whole_state.items() if known.find(key) not in left_out}
    book = Book(name if tasks is None else os.fspath(tasks))
    data: dict[str, Any] = {"name": root.label or logic.top.element.label or logic.top.name}
    if tasks is not None and (types := _attach_tasks(book, reading, parts, components, whole_state)):
        data["types"] = types
    data |= _structure(logic, in_use, events, components, notes)

    def place(path: KeyPath) -> str:
        if path[:4] in book.origins:
            return book.place(path)
        owner = events.get(str(path[1])) if len(path) > 1 and path[0] in ("components", "blocks") else None
        return name if owner is None else owner.element.place

    return Source(data, place, [], [*notes, *book.finish(reading.headings)])


def _fixed_length(mission: Any) -> float | None:
    """None for a random mission, and for a value that validation is going to refuse."""
    mission = plain(mission)
    return float(mission) if isinstance(mission, int | float) and abs(mission) <= MAX_MAGNITUDE else None


def _structure(
    logic: Logic,
    in_use: set[Definition],
    events: dict[str, Definition],
    components: _ByName,
    notes: list[Fault],
) -> dict[str, Any]:
    """The `structure`, `blocks` and `components`. A top event that is constant becomes one component."""
    top = logic.top
    if isinstance(occurs := logic.outcomes[top], bool):
        cause = f"house events and constants make {shown(top.name)} {'certain' if occurs else 'impossible'}"
        notes.append(Fault(cause, place=top.element.place))
        return {"structure": top.name, "components": {top.name: {"unreliability": int(occurs)}}}
    outcomes = ((name, logic.outcomes.get(event)) for name, event in events.items() if event in in_use)
    blocks = {name: outcome.node for name, outcome in outcomes if isinstance(outcome, Block)}
    return {"structure": top.name, "blocks": blocks, "components": components}


def _attach_tasks(
    book: Book, reading: Reading, events: list[Definition], components: _ByName, state: Mapping[str, Any]
) -> _ByName:
    """Give the components their actions, and return their types. Rows may name events that are left out."""
    book.sheets[TASKS] = SheetFile(book.name, Path(book.name))
    every = {event.name: components.get(event.name, {}) for event in events}
    types: _ByName = {}
    for event in events:
        if type_ := type_of(event):
            every[event.name]["type"], types[type_] = type_, {}
    read_tasks(book, reading, types, every, (), state)
    return types

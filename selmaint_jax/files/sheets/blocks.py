"""The structure, from the Blocks sheet and each asset's block."""

import math
import re
from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

from selmaint_jax.errors import shown, suggestion
from selmaint_jax.files.columns.doubts import unused_columns
from selmaint_jax.files.sheets.assets import Assets
from selmaint_jax.files.sheets.book import Book
from selmaint_jax.files.sheets.columns import adopt_usual, ask_about_amounts, finish_header, rows_by_name
from selmaint_jax.files.sheets.layout import BLOCK_KINDS, BLOCKS
from selmaint_jax.files.tables.cells import Cell, Row, cell_text, folded, free_text, is_blank
from selmaint_jax.files.tables.names import Names
from selmaint_jax.files.tables.reading import Reading
from selmaint_jax.files.tables.table import Table
from selmaint_jax.model.values import to_count, to_fraction

_UNNAMED = re.compile(r"unnamed [0-9]+")  # stands for a gate that has no name in a problem file
_KINDS = {folded(kind): kind for kind in BLOCK_KINDS}
_KINDS |= {
    "k out of n": "k_of_n",
    "kofn": "k_of_n",
    "koon": "k_of_n",
    "k/n": "k_of_n",
    "cold standby": "standby",
}


class _Member(NamedTuple):
    """Members are sorted by these fields."""

    position: float
    first_asset: float  # the index in Assets of the asset, or of the first one in the block
    name: str
    is_block: bool


def read_structure(book: Book, reading: Reading, assets: Assets) -> dict[str, Any]:
    """A problem's `structure` and `blocks`. Members stand in the order of their assets, or by `position`."""
    table = book.table(BLOCKS, reading.headings)
    rows = {} if table is None else _rows(table)
    names = Names(rows)
    for unused in () if "block" in assets.table.columns else unused_columns(assets.table):
        if all(names.find(free_text(cell)) for cell in unused.cells):
            unused.ask("the block that each belongs to", "block")
    members: dict[str | None, list[_Member]] = {name: [] for name in (None, *rows)}
    for index, (name, row) in enumerate(assets.rows.items()):
        member = _Member(_position(assets.table, row), index, name, is_block=False)
        members[_parent(assets.table, row, "block", names)].append(member)
    nodes: dict[str, Any] = {}

    def nodes_in(block: str | None) -> list[Any]:
        """The members in order, or with None the top level. An unnamed block is written out in place."""
        inside = sorted(members[block])
        return [nodes.pop(m.name) if m.is_block and _UNNAMED.fullmatch(m.name) else m.name for m in inside]

    if table is not None:
        parents = {name: _parent(table, row, "parent", names) for name, row in rows.items()}
        for name in _children_first(table, rows, parents):
            row = rows[name]
            first = min((member.first_asset for member in members[name]), default=math.inf)
            nodes[name] = _gate(table, row, nodes_in(name))
            members[parents[name]].append(_Member(_position(table, row), first, name, is_block=True))
            book.origins["blocks", name] = (table, row, "name")
    top = nodes_in(None)
    blocks = {name: nodes[name] for name in rows if name in nodes}
    return {"structure": top[0] if len(top) == 1 else {"series": top}, "blocks": blocks}


def _rows(table: Table) -> dict[str, Row]:
    adopt_usual(table, BLOCKS)
    names = Names(map(free_text, table.filled("name")))
    for unused in () if "parent" in table.columns else unused_columns(table):
        if any(names.find(free_text(cell)) for cell in unused.cells):
            unused.ask("the block that each belongs to", "parent")
    if any("standby" in folded(free_text(cell)) for cell in table.filled("kind")):
        ask_about_amounts(table, {"switch": "the chance that a changeover works"})
    finish_header(table, BLOCKS)
    return rows_by_name(table, "name")


def _parent(table: Table, row: Row, column: str, blocks: Names) -> str | None:
    def known(cell: Cell) -> str:
        if (name := blocks.find(text := cell_text(cell))) is None:
            raise ValueError(f"the block {shown(text)} has no row in Blocks{blocks.suggest(text)}")
        return name

    return table.read(row, column, known)


def _position(table: Table, row: Row) -> float:
    return table.number(row, "position", to_count) or math.inf


def _children_first(table: Table, rows: Mapping[str, Row], parents: Mapping[str, str | None]) -> list[str]:
    try:
        order = TopologicalSorter({name: [parent] if parent else [] for name, parent in parents.items()})
        return list(order.static_order())[::-1]
    except CycleError as error:
        name = error.args[1][0]
        table.fault(rows[name], "parent", f"through its parents, the block {shown(name)} lies inside itself")
        return []


def _kind(cell: Cell) -> str:
    if (kind := _KINDS.get(folded(text := cell_text(cell)))) is None:
        raise ValueError(f"unknown kind {shown(text)}{suggestion(text, BLOCK_KINDS)}")
    return kind


def _gate(table: Table, row: Row, members: list[Any]) -> dict[str, Any]:
    if (kind := table.read(row, "kind", _kind, needed=True)) is None:
        return {}
    if not members:
        table.fault(row, "name", "is empty: no asset has it as its block, and no block as its parent")
    for column, owner in (("k", "k_of_n"), ("switch", "standby")):
        if kind != owner and not is_blank(table.cell(row, column)):
            table.fault(row, column, f"belongs to a block of kind {owner}, and this one is {kind}")
    if kind == "k_of_n":
        if is_blank(table.cell(row, "k")):
            table.fault(row, "k", "a k_of_n block needs its k: how many of its members must work")
        if (k := table.number(row, "k", to_count)) is not None and k > len(members) > 0:
            table.fault(row, "k", f"is {shown(k)}, more than the number of its members ({len(members)})")
        return {kind: {"k": k, "of": members}}
    switch = table.number(row, "switch", to_fraction) if kind == "standby" else None
    return {kind: members if switch is None else {"of": members, "switch": switch}}

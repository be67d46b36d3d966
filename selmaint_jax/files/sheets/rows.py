"""A problem as the rows of the sheets. What they have no place for is refused by name."""

from dataclasses import dataclass, field
from itertools import count, product
from typing import Any, NamedTuple

from selmaint_jax.errors import Fault, KeyPath, raise_any, shown
from selmaint_jax.files.sheets.layout import (
    ASSETS,
    BLOCK_KINDS,
    BLOCKS,
    CREWS,
    LIVES,
    SETTING_ROWS,
    SETTINGS,
    SHEETS,
    TASKS,
    Sheet,
)
from selmaint_jax.model import Problem
from selmaint_jax.model.component import CHANCE_KEYS
from selmaint_jax.model.values import INFINITY

Records = dict[Sheet, list[dict[str, Any]]]  # each sheet's rows, by column

_ASSET_KEYS = ("description", "capacity", "age", "failed", "hazard_factor", "required", *CHANCE_KEYS)
_DEFAULTS: dict[KeyPath, str] = {("mission", "averaging"): "system"}  # These need no cell.


class _Members(NamedTuple):
    block: str | None  # None for the top level
    rows: list[dict[str, Any]]  # of Assets and Blocks, in the structure's order


@dataclass
class _Rows:
    """Moves a problem's `data` into `records`. Whatever is left in `data` has no place in the sheets."""

    data: dict[str, Any]
    records: Records = field(default_factory=lambda: {sheet: [] for sheet in SHEETS})
    refused: dict[str, KeyPath] = field(
        default_factory=dict
    )  # what has no place, with the path of its first case

    def refuse(self, what: str, *path: str | int) -> None:
        self.refused.setdefault(what, path)

    def refuse_rest(self, rest: dict[str, Any], *path: str | int) -> None:
        for key, value in rest.items():
            if isinstance(value, dict) and (*path, key) in (("mission",), ("break",)):
                self.refuse_rest(value, *path, key)
            elif value not in ({}, [], None, _DEFAULTS.get((*path, key))):
                self.refuse(shown(key), *path, key)

    def add_settings_and_crews(self) -> None:
        for key, setting in SETTING_ROWS.items():
            section = self.data
            for step in setting.path[:-1]:
                section = section.get(step) or {}
            value = section.pop(setting.path[-1], None) if setting.path else None
            if isinstance(value, dict):
                self.refuse("a random duration", *setting.path)
            elif isinstance(value, list):
                self.refuse("several demand levels", *setting.path)
            elif value is not None or setting.always:
                self.records[SETTINGS].append({"setting": key, "value": value})
        for resource, limit in self.data.pop("budget", {}).items():
            self.records[SETTINGS].append({"setting": f"budget {resource}", "value": limit})
        for name, crew in (self.data.get("break", {}).pop("crews", None) or {}).items():
            self.records[CREWS].append({"name": name, **crew, "skills": ", ".join(crew.get("skills") or ())})

    def take_life(self, owner: dict[str, Any], *path: str) -> dict[str, Any]:
        """The cells for a type's or a component's life."""
        if isinstance(life := owner.pop("life", None) or {}, list):
            self.refuse("several failure modes", *path, "life")
            return {}
        law = next(iter(life), None)
        return {} if law is None else {"law": None if law == "weibull" else law, **life[law]}

    def add_tasks(self, owner: dict[str, str], actions: list[dict[str, Any]], *path: str) -> None:
        for index, action in enumerate(map(dict, actions)):
            row = {"action": action.pop("name"), "time": 0, "cost": 0}
            row |= {f"uses {resource}": amount for resource, amount in action.pop("uses", {}).items()}
            row |= {key: action.pop(key) for key in TASKS.columns if key in action}
            self.records[TASKS].append(owner | row)
            self.refuse_rest(action, *path, "actions", index)

    def add_types_and_assets(self) -> None:
        types, pins = self.data.pop("types", {}), self.data.pop("pins", {})
        lives = {name: self.take_life(shared, "types", name) for name, shared in types.items()}
        for name, shared in types.items():
            self.records[LIVES].append({"type": name, **lives[name]})
            self.add_tasks({"type": name}, shared.get("actions", []), "types", name)
            rest = {key: value for key, value in shared.items() if key not in (*_ASSET_KEYS, "actions")}
            self.refuse_rest(rest, "types", name)
        for name, own in self.data.pop("components").items():
            type_, life = own.pop("type", None), self.take_life(own, "components", name)
            shared = types.get(type_, {})
            if not own.keys().isdisjoint(CHANCE_KEYS):
                shared = {key: value for key, value in shared.items() if key not in CHANCE_KEYS}
            if "actions" in own and not _replace_all(own["actions"], shared.get("actions", [])):
                type_, life = None, life or lives[type_]  # Under its type it would get the type's tasks too.
            if life and type_ and lives[type_].get("law"):
                life["law"] = life["law"] or "weibull"  # Left empty, it would look like a slip.
            self.add_tasks({"name": name}, own.pop("actions", []), "components", name)
            # Lives has no place for these, so a type's are written beside each of its assets.
            cells = {key: own.pop(key, shared.get(key)) for key in _ASSET_KEYS if key in own | shared}
            if cells.get("capacity") == INFINITY:
                cells["capacity"] = "unlimited"
            row = {"name": name, "type": type_, "age": 0, "failed": False, "pin": pins.get(name)}
            self.records[ASSETS].append(row | cells | life)
            self.refuse_rest(own, "components", name)

    def add_structure(self) -> None:
        root, blocks = self.data.pop("structure"), self.data.pop("blocks", {})
        assets = {row["name"]: row for row in self.records[ASSETS]}
        unnamed = (name for n in count(1) if (name := f"unnamed {n}") not in assets and name not in blocks)
        top = root["series"] if isinstance(root, dict) and len(root.get("series", ())) > 1 else [root]
        groups: list[_Members] = []
        pending: list[tuple[str | None, list[Any]]] = [(None, top)]
        for parent, nodes in pending:  # It grows as blocks are met.
            groups.append(group := _Members(parent, []))
            for node in nodes:
                # A name leaves `assets` or `blocks` once it is placed, so a second use is not found.
                name = node if isinstance(node, str) else next(unnamed)
                if name in assets:
                    assets[name]["block"] = parent
                    group.rows.append(assets.pop(name))
                elif isinstance(gate := blocks.pop(name, node), dict):
                    row, members = self.add_block(name, parent, gate)
                    group.rows.append(row)
                    pending.append((name, members))
                else:
                    what = "a component or block that stands in two places, or under two names"
                    self.refuse(what, "structure", name)
        for name in blocks if not self.refused else ():
            self.refuse("a block that is not part of the structure", "blocks", name)
        _add_positions(groups, [row["name"] for row in self.records[ASSETS]])

    def add_block(
        self, name: str, parent: str | None, gate: dict[str, Any]
    ) -> tuple[dict[str, Any], list[Any]]:
        """Returns the new row of Blocks, and the block's members."""
        ((kind, body),) = gate.items()
        fields = dict(body) if isinstance(body, dict) else {"of": body}
        members = fields.pop("of", [])
        if kind not in BLOCK_KINDS:
            self.refuse(f"a {kind}", "structure")
        self.records[BLOCKS].append(row := {"name": name, "parent": parent, "kind": kind, **fields})
        return row, members


def _add_positions(groups: list[_Members], assets: list[str]) -> None:
    """Number the members of each block that the order of Assets would put in another order.

    `groups` has each block before those inside it.
    """
    first_asset: dict[str | None, int] = {name: index for index, name in enumerate(assets)}
    for block, rows in reversed(groups):
        order = [first_asset.get(row["name"], 0) for row in rows]
        first_asset[block] = min(order, default=0)
        if order != sorted(order):
            for position, row in enumerate(rows, start=1):
                row["position"] = position


def _replace_all(own: list[dict[str, Any]], shared: list[dict[str, Any]]) -> bool:
    """Whether an asset's own actions, as rows of Tasks, would leave it none of its type's."""

    def open_as(actions: list[dict[str, Any]]) -> set[tuple[str, str]]:
        pairs = product(actions, ("failed", "working"))
        return {(action["name"], when) for action, when in pairs if action.get("when") in (None, when)}

    return open_as(own) >= open_as(shared)


def problem_records(problem: Problem, name: str) -> Records:
    """The rows of each sheet. `name` is the file's, for the message about what they cannot hold."""
    rows = _Rows(problem.to_dict())
    rows.add_settings_and_crews()
    rows.add_types_and_assets()
    rows.add_structure()
    for key in ("setup", "overtime", "shared_saving"):
        rows.refuse_rest(rows.data.get("break", {}).pop(key, None) or {}, "break", key)
    rows.refuse_rest(rows.data)
    raise_any(
        Fault(f"sheets cannot hold {what}; write .yaml or .json instead", path, name)
        for what, path in rows.refused.items()
    )
    return rows.records

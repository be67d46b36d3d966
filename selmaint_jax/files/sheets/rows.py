"""A problem as the rows of the sheets. What they have no place for is refused by name."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count
from typing import Any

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

_OF_AN_ASSET = ("description", "capacity", "age", "failed", "hazard_factor", "required", *CHANCE_KEYS)
_IMPLIED = {("mission", "averaging"): "system"}


@dataclass
class _Rows:
    """Takes from `data` what it writes, so that whatever is left there has no place."""

    data: dict[str, Any]
    records: Records = field(default_factory=lambda: {sheet: [] for sheet in SHEETS})
    refused: dict[str, KeyPath] = field(default_factory=dict)  # the first case of each kind

    def refuse(self, what: str, *path: str | int) -> None:
        self.refused.setdefault(what, path)

    def refuse_rest(self, rest: dict[str, Any], *path: str | int) -> None:
        for key, value in rest.items():
            if isinstance(value, dict) and (*path, key) in (("mission",), ("break",)):
                self.refuse_rest(value, *path, key)
            elif value not in ({}, [], None, _IMPLIED.get((*path, key))):  # type: ignore[arg-type]
                self.refuse(shown(key), *path, key)

    def settings(self) -> None:
        for key, setting in SETTING_ROWS.items():
            section = self.data
            for step in setting.path[:-1]:
                section = section.get(step) or {}
            value = section.pop(setting.path[-1], None) if setting.path else None
            if isinstance(value, dict | list):
                self.refuse(
                    "a random duration" if isinstance(value, dict) else "several demand levels", *setting.path
                )
            elif value is not None or setting.always:
                self.records[SETTINGS].append({"setting": key, "value": value})
        for resource, limit in self.data.pop("budget", {}).items():
            self.records[SETTINGS].append({"setting": f"budget {resource}", "value": limit})
        for name, crew in (self.data.get("break", {}).pop("crews", None) or {}).items():
            self.records[CREWS].append({"name": name, **crew, "skills": ", ".join(crew.get("skills") or ())})

    def life(self, owner: dict[str, Any], *path: str) -> dict[str, Any]:
        if isinstance(life := owner.pop("life", None) or {}, list):
            self.refuse("several failure modes", *path, "life")
            return {}
        law = next(iter(life), None)
        return {} if law is None else {"law": None if law == "weibull" else law, **life[law]}

    def tasks(self, owner: dict[str, str], actions: list[dict[str, Any]], *path: str) -> None:
        for index, action in enumerate(map(dict, actions)):
            row = {"action": action.pop("name"), "time": 0, "cost": 0}
            row |= {f"uses {resource}": amount for resource, amount in action.pop("uses", {}).items()}
            row |= {key: action.pop(key) for key in TASKS.columns if key in action}
            self.records[TASKS].append(owner | row)
            self.refuse_rest(action, *path, "actions", index)

    def assets(self) -> None:
        types, pins = self.data.pop("types", {}), self.data.pop("pins", {})
        lives = {name: self.life(shared, "types", name) for name, shared in types.items()}
        for name, shared in types.items():
            self.records[LIVES].append({"type": name, **lives[name]})
            self.tasks({"type": name}, shared.get("actions", []), "types", name)
            self.refuse_rest(
                {k: v for k, v in shared.items() if k not in (*_OF_AN_ASSET, "actions")}, "types", name
            )
        for name, own in self.data.pop("components").items():
            type_, life = own.pop("type", None), self.life(own, "components", name)
            shared = types.get(type_, {})
            if not own.keys().isdisjoint(CHANCE_KEYS):
                shared = {key: value for key, value in shared.items() if key not in CHANCE_KEYS}
            if "actions" in own and not _covers(own["actions"], shared.get("actions", [])):
                type_, life = None, life or lives[type_]  # Under its type it would get the type's tasks too.
            self.tasks({"name": name}, own.pop("actions", []), "components", name)
            row = {"age": 0} | {
                key: own.pop(key, shared.get(key)) for key in _OF_AN_ASSET if key in own | shared
            }
            if row.get("capacity") == INFINITY:
                row["capacity"] = "unlimited"
            row.setdefault("failed", False)
            self.records[ASSETS].append({"name": name, "type": type_, **row, "pin": pins.get(name), **life})
            self.refuse_rest(own, "components", name)

    def structure(self) -> None:
        root, blocks = self.data.pop("structure"), self.data.pop("blocks", {})
        assets = {row["name"]: row for row in self.records[ASSETS]}
        first = {name: index for index, name in enumerate(assets)}
        unnamed = (name for n in count(1) if (name := f"unnamed {n}") not in assets and name not in blocks)
        top = root["series"] if isinstance(root, dict) and len(root.get("series", ())) > 1 else [root]
        groups: list[tuple[str | None, list[dict[str, Any]]]] = []
        pending: list[tuple[str | None, list[Any]]] = [(None, top)]
        for parent, nodes in pending:  # It grows as blocks are met.
            groups.append((parent, []))
            for node in nodes:
                name = node if isinstance(node, str) else next(unnamed)
                if name in assets:
                    row = assets.pop(name)
                    row["block"] = parent
                elif isinstance(gate := blocks.pop(name, node), dict):
                    row, members = self.block(name, parent, gate)
                    pending.append((name, members))
                else:
                    self.refuse(
                        "a component or block that stands in two places, or under two names",
                        "structure",
                        name,
                    )
                    continue
                groups[-1][1].append(row)
        for name in blocks if not self.refused else ():
            self.refuse("a block that is not part of the structure", "blocks", name)
        for parent, rows in reversed(groups):
            order = [first.get(row["name"], 0) for row in rows]
            first[parent] = min(order, default=0)
            for position, row in enumerate(rows if order != sorted(order) else (), start=1):
                row["position"] = position

    def block(self, name: str, parent: str | None, gate: dict[str, Any]) -> tuple[dict[str, Any], list[Any]]:
        ((kind, body),) = gate.items()
        fields = dict(body) if isinstance(body, dict) else {"of": body}
        members = fields.pop("of", [])
        if kind not in BLOCK_KINDS:
            self.refuse(f"a {kind}", "structure")
        self.records[BLOCKS].append(row := {"name": name, "parent": parent, "kind": kind, **fields})
        return row, members


def _covers(own: list[dict[str, Any]], shared: list[dict[str, Any]]) -> bool:
    def uses(actions: list[dict[str, Any]]) -> Iterator[tuple[str, str]]:
        for action in actions:
            yield from (
                (action["name"], when) for when in ("failed", "working") if action.get("when") in (None, when)
            )

    return set(uses(own)) >= set(uses(shared))


def problem_records(problem: Problem, name: str) -> Records:
    """`name` is the file's, for messages."""
    rows = _Rows(problem.to_dict())
    rows.settings()
    rows.assets()
    rows.structure()
    for key in ("setup", "overtime", "shared_saving"):
        rows.refuse_rest(rows.data.get("break", {}).pop(key, None) or {}, "break", key)
    rows.refuse_rest(rows.data)
    raise_any(
        Fault(f"sheets cannot hold {what}; write .yaml or .json instead", path, name)
        for what, path in rows.refused.items()
    )
    return rows.records

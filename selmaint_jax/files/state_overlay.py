"""Laying this break's state over a standing model, before either is validated."""

import difflib
from collections.abc import Collection, Mapping
from typing import Any

from selmaint_jax.errors import Fault, KeyPath, shown, some_of
from selmaint_jax.files.source import Source
from selmaint_jax.files.state import UNIT
from selmaint_jax.files.tables.cells import is_total
from selmaint_jax.files.tables.names import Names
from selmaint_jax.model.fleet import MAX_FLEET_COMPONENTS, SEPARATOR
from selmaint_jax.model.values import to_name

_SKIP = "to skip rows for assets outside the model, add --skip-unknown"
_MISSPELT = 0.85  # likeness of a skipped name to one that the state leaves out
_MAX_COMPARISONS = 20_000  # bounds the time spent looking for such names


def _units(fleet: Any) -> dict[str, Any] | None:
    """Each unit's states as the model gives them; None if validation is going to refuse them."""
    units = fleet.get("units") if isinstance(fleet, dict) else None
    if isinstance(units, list):
        try:
            named: dict[str, Any] = {to_name(name): None for name in units}
        except ValueError:
            return None
        units = named if len(named) == len(units) else None
    if (
        isinstance(units, dict)
        and units
        and all(isinstance(states, dict | None) for states in units.values())
    ):
        return units
    return None


def _updated(states: Mapping[str, Any], changes: Mapping[str, dict[str, Any]]) -> dict[str, Any]:
    merged = dict(states)
    for name, fields in changes.items():
        if isinstance(own := merged.get(name), dict | None):
            merged[name] = (own or {}) | fields
    return merged


class Overlay:
    """A problem's `data` with the state written in. What does not fit is added to the state's faults."""

    def __init__(self, problem: dict[str, Any], state: Source, skip_unknown: bool) -> None:
        self.data, self._state = problem, state
        self._written: dict[KeyPath, str] = {}  # the state's name for the component at each path
        components, fleet = problem.get("components"), problem.get("fleet")
        units = _units(fleet)
        if not isinstance(components, dict) or (fleet is not None and units is None):
            return
        if len(units or ()) * len(components) > MAX_FLEET_COMPONENTS:
            return
        changes = self._match(components, units, skip_unknown)
        if units is None or fleet is None:
            self.data = problem | {"components": _updated(components, changes.get("", {}))}
        else:
            updated = {unit: _updated(states or {}, changes.get(unit, {})) for unit, states in units.items()}
            self.data = problem | {"fleet": fleet | {"units": updated}}

    def place(self, path: KeyPath) -> str | None:
        """Where the state gave the value at this path of the problem, if it did."""
        owner, key = (path[:4], path[4:5]) if path[:1] == ("fleet",) else (path[:2], path[2:3])
        if (name := self._written.get(owner)) is not None and key and key[0] in self._state.data[name]:
            return self._state.place((name, *key))
        return None

    def _match(
        self, components: Collection[str], units: Collection[str] | None, skip_unknown: bool
    ) -> dict[str, dict[str, Any]]:
        """The changes by unit and component. Outside a fleet, the one unit is ""."""
        state, known, known_units = self._state, Names(components), Names(units or ())
        changes: dict[str, dict[str, Any]] = {}
        unknown: dict[str, Fault] = {}
        for written, fields in state.data.items():
            unit, separator, name = written.partition(SEPARATOR) if units else ("", "", written)
            at: KeyPath = (written, UNIT)
            try:
                if units and not separator:
                    example = shown(next(iter(units)) + SEPARATOR + written)
                    cause = f"{shown(written)} needs its unit: in a column named unit, or as in {example}"
                    if not is_total(written):
                        state.faults += state.located([Fault(cause, (written,))])
                    continue
                unit = known_units.get(unit, "unit") if units else ""
                at = (written,)
                name = known.get(name, "component")
            except ValueError as error:
                if not is_total(name):
                    unknown[written] = Fault(str(error), (written,), state.place(at))
                continue
            path = ("fleet", "units", unit, name) if units else ("components", name)
            if (first := self._written.setdefault(path, written)) != written:
                state.faults += state.located(
                    [Fault(f"names the same component as {shown(first)}", (written,))]
                )
            changes.setdefault(unit, {})[name] = fields
        absent = [
            unit + SEPARATOR + name if units else name
            for unit in units or ("",)
            for name in components
            if name not in changes.get(unit, ())
        ]
        self._report(unknown, absent, skip_unknown)
        return changes

    def _report(self, unknown: dict[str, Fault], absent: list[str], skip_unknown: bool) -> None:
        state = self._state
        if absent:
            state.notes += state.located([Fault(f"not listed, so left as in the model: {some_of(absent)}")])
        if unknown and not skip_unknown:
            *faults, last = unknown.values()
            state.faults += [*faults, Fault(f"{last.cause} ({_SKIP})", last.path, last.place)]
        elif unknown:
            state.notes += state.located([Fault(f"skipped, as not in the model: {some_of(list(unknown))}")])
            for name in list(unknown)[: _MAX_COMPARISONS // len(absent) if absent else 0]:
                for match in difflib.get_close_matches(name, absent, n=1, cutoff=_MISSPELT):
                    cause = f"was skipped, and {shown(match)} has no row; are they the same?"
                    state.notes.append(Fault(cause, (name,), unknown[name].place))

"""Reading on past a fault, so that the faults behind it are told in the same breath."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

from selmaint_jax.errors import Fault, nearest
from selmaint_jax.model.checks import Sections
from selmaint_jax.model.component import Component, Dependency
from selmaint_jax.model.fleet import Fleet
from selmaint_jax.model.settings import Break, Mission
from selmaint_jax.model.structure_parser import to_node
from selmaint_jax.model.values import to_list, to_named


def sound_sections(data: Mapping[str, Any], faults: list[Fault], keys: Collection[str]) -> Sections:
    """What can still be read of a problem that has faults."""
    faulty = {fault.path[0] for fault in faults if fault.path}
    # A section that is absent may be there under a misspelt key.
    misspelt: set[str] = set()
    for unknown in faulty.difference(keys):
        if match := nearest(str(unknown), keys):
            misspelt.add(match)
        elif isinstance(data.get(str(unknown)), Mapping | list):
            misspelt.update(keys)

    def attempt(convert: Callable[[Any], Any], value: Any) -> Any:
        try:
            return convert(value)
        except ValueError:
            return None

    def section(key: str, convert: Callable[[Any], Any], default: Any = None) -> Any:
        if data.get(key) is None:
            return None if key in misspelt or default is None else convert(default)
        return attempt(convert, data[key])

    def each(convert: Callable[[Any], Any]) -> Callable[[Any], Any]:
        return lambda items: {name: attempt(convert, item) for name, item in to_named(items).items()}

    fleet = section("fleet", Fleet.model_validate)
    return Sections(
        objective=None if "objective" in faulty else data.get("objective"),
        mission=section("mission", Mission.model_validate, {}),
        break_=section("break", Break.model_validate, {}),
        budget=section("budget", to_named, {}),
        structure=section("structure", to_node),
        blocks=section("blocks", each(to_node), {}),
        dependencies=section(
            "dependencies", lambda items: tuple(map(Dependency.model_validate, to_list(items))), ()
        ),
        types=section("types", each(Component.model_validate), {}),
        components=section("components", each(Component.model_validate)),
        fleet=fleet,
        has_unread_fleet=fleet is None and ("fleet" in faulty or "fleet" in misspelt),
    )

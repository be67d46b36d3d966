"""A fleet: copies of one unit, each in its own state, that share a workshop."""

from collections.abc import Collection, Iterator, Mapping
from typing import Annotated, Any, NamedTuple, Self, TypeVar

from pydantic import PlainValidator, model_validator

from selmaint_jax.errors import Fault, Suggester, raise_any, shown, suggestion
from selmaint_jax.model.base import Record
from selmaint_jax.model.component import Component, Dependency
from selmaint_jax.model.component_checks import condition_faults
from selmaint_jax.model.state import state_changes
from selmaint_jax.model.structure import KOfN, Node, with_prefix
from selmaint_jax.model.values import (
    Count,
    Fraction,
    FrozenDict,
    defined_as,
    is_list,
    plain,
    to_name,
    to_named,
)

MAX_UNITS = 1000
MAX_FLEET_COMPONENTS = 100_000
SEPARATOR = "/"

_Problem = TypeVar("_Problem", bound=Record)
_States = dict[str, dict[str, Any]]  # by component: its age, condition and other fields of `STATE_FIELDS`


def _to_units(value: Any) -> dict[str, _States]:
    """Each unit's states, from a list of names or a mapping of names to states."""
    if is_list(value := plain(value)):
        names, value = map(to_name, value), {}
        for name in names:
            if name in value:
                raise ValueError(f"{shown(name)} is given twice")
            value[name] = None
    elif not isinstance(value, Mapping):
        raise ValueError(f"expected a list of names, or a mapping of names to states; got {shown(value)}")
    if not value:
        raise ValueError("needs at least one unit")
    if len(value) > MAX_UNITS:
        raise ValueError(f"has {len(value):,} units, more than the limit of {MAX_UNITS:,}")
    units: dict[str, _States] = {}
    faults: list[Fault] = []
    for unit, states in to_named(value).items():
        units[unit], found = _to_states(states)
        if SEPARATOR in unit:
            found.append(Fault(f"a unit's name cannot hold {SEPARATOR!r}, which parts it from a component's"))
        faults += (fault.under(unit) for fault in found)
    raise_any(faults)
    return FrozenDict(units)


def _to_states(value: Any) -> tuple[_States, list[Fault]]:
    try:
        given = {} if value is None else to_named(value)
    except ValueError as error:
        return {}, [Fault(str(error))]
    states: _States = {}
    faults: list[Fault] = []
    for name, fields in given.items():
        changes, found = state_changes({} if fields is None else fields)
        states[name] = FrozenDict(changes)
        faults += (fault.under(name) for fault in found)
    return FrozenDict(states), faults


class Fleet(Record):
    """Units that fail independently, run the same mission, and share the break and its budgets."""

    units: Annotated[dict[str, _States], PlainValidator(_to_units), defined_as("units")]
    need: Count | None = None
    each_min_reliability: Fraction | None = None

    @property
    def needed(self) -> int:
        return self.need or len(self.units)

    @model_validator(mode="after")
    def _has_what_it_needs(self) -> Self:
        if self.needed > len(self.units):
            raise_any([Fault(f"is {shown(self.need)}, but the fleet's size is {len(self.units)}", ("need",))])
        return self

    def components(self, of_a_unit: Mapping[str, Component]) -> dict[str, Component]:
        """Every unit's components in that unit's state, unit by unit."""
        return {
            unit + SEPARATOR + name: part._unchecked_copy(states[name]) if states.get(name) else part
            for unit, states in self.units.items()
            for name, part in of_a_unit.items()
        }

    def with_state(self, state: _States) -> "Fleet":
        """A copy with these changes, which are keyed as `T1/engine` and already checked."""
        units = {unit: dict(states) for unit, states in self.units.items()}
        for full_name, changes in state.items():
            unit, _, name = full_name.partition(SEPARATOR)
            units[unit][name] = FrozenDict(units[unit].get(name, {}) | changes)
        frozen = FrozenDict({unit: FrozenDict(states) for unit, states in units.items()})
        return self._unchecked_copy({"units": frozen})


class Layout(NamedTuple):
    """How all of a problem's components are connected. In a fleet, each unit is a block of its own name."""

    structure: Node
    blocks: Mapping[str, Node]
    dependencies: tuple[Dependency, ...]

    def for_each_unit(self, fleet: Fleet) -> "Layout":
        """The whole fleet's layout: a copy of this one for each unit, under a k-of-n gate."""
        blocks: dict[str, Node] = {}
        dependencies: list[Dependency] = []
        for unit in fleet.units:
            prefix = unit + SEPARATOR
            blocks[unit] = with_prefix(self.structure, prefix)
            blocks |= {prefix + name: with_prefix(node, prefix) for name, node in self.blocks.items()}
            for link in self.dependencies:
                isolates = tuple(prefix + name for name in link.isolates)
                dependencies.append(
                    Dependency.model_construct(trigger=prefix + link.trigger, isolates=isolates)
                )
        # The k-th largest output meets a demand just when k units do.
        return Layout(KOfN(fleet.needed, tuple(fleet.units)), blocks, tuple(dependencies))


def one_unit(problem: _Problem) -> _Problem:
    """The unit that a problem's fleet has copies of; without a fleet, the problem itself."""
    if getattr(problem, "fleet", None) is None:
        return problem
    return problem._unchecked_copy({"fleet": None, "pins": FrozenDict()})


def unit_faults(fleet: Fleet, names: Collection[str], sound: Mapping[str, Component]) -> Iterator[Fault]:
    """Faults in the units' states. `names` are all of a unit's components, and `sound` the faultless ones."""
    if (count := len(fleet.units) * len(names)) > MAX_FLEET_COMPONENTS:
        yield Fault(f"they have {count:,} components in all, more than the limit of {MAX_FLEET_COMPONENTS:,}")
        return
    suggest = Suggester(names)
    for unit, states in fleet.units.items():
        for name, changes in states.items():
            if name not in names:
                yield Fault(f"unknown component {shown(name)}{suggest(name)}", (unit, name))
            elif name in sound:
                for fault in condition_faults(sound[name]._unchecked_copy(changes)):
                    yield fault.under(unit, name)


def why_unknown(name: str, fleet: Fleet | None, suggest: Suggester) -> str:
    """The message for an unknown component in a plan, a state or a pin. `suggest` holds the known names."""
    unit, separator, _ = name.partition(SEPARATOR)
    if fleet is not None and not separator:
        example = next(iter(fleet.units)) + SEPARATOR + name
        return f"unknown component {shown(name)}; in a fleet the unit comes first, as in {shown(example)}"
    if fleet is not None and unit not in fleet.units:
        return f"unknown unit {shown(unit)}{suggestion(unit, fleet.units)}"
    return f"unknown component {shown(name)}{suggest(name)}"

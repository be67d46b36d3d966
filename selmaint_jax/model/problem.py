"""A whole selective maintenance problem."""

from collections.abc import Mapping
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import AfterValidator, Field, ValidationError, model_validator

from selmaint_jax.errors import MAX_FAULTS, Fault, ProblemError, Suggester, raise_any
from selmaint_jax.model.base import Record
from selmaint_jax.model.checks import Sections, problem_faults
from selmaint_jax.model.component import Action, Component, Dependency
from selmaint_jax.model.component_checks import condition_faults
from selmaint_jax.model.fleet import Fleet, Layout, why_unknown
from selmaint_jax.model.origin import Origin
from selmaint_jax.model.overrides import overridden, override_paths
from selmaint_jax.model.pins import option_index, option_name, pin_faults
from selmaint_jax.model.plain_data import plain_data
from selmaint_jax.model.salvage import sound_sections
from selmaint_jax.model.settings import Break, Mission, Objective
from selmaint_jax.model.state import state_changes
from selmaint_jax.model.structure import Standby, bottom_up
from selmaint_jax.model.structure_parser import Structure
from selmaint_jax.model.values import (
    FrozenDict,
    Index,
    Many,
    Name,
    Named,
    NonNegative,
    Text,
    to_named,
)

FORMAT = 1


def _is_readable(version: int) -> int:
    if version > FORMAT:
        raise ValueError(
            f"format {version} is newer than this release reads ({FORMAT}); upgrade selmaint-jax"
        )
    if version != FORMAT:
        raise ValueError(f"must be {FORMAT}, got {version}")
    return version


class Problem(Record):
    """A system, its condition, the coming mission, and the limits on the break before it.

    Build one with `load`, or from dicts and lists in the shape of a problem file.
    Bad input raises `ProblemError`, with every fault found.
    """

    format: Annotated[Index, AfterValidator(_is_readable)] = FORMAT
    name: Text | None = None
    currency: Name | None = None  # only shown, beside costs
    objective: Objective = "max_reliability"
    mission: Mission = Field(default_factory=Mission.model_construct)
    break_: Break = Field(default_factory=Break.model_construct, validation_alias="break")
    budget: Named[NonNegative] = Field(default_factory=FrozenDict)
    structure: Structure
    blocks: Named[Structure] = Field(default_factory=FrozenDict)
    dependencies: Many[Dependency] = ()
    types: Named[Component] = Field(default_factory=FrozenDict)
    components: Named[Component]
    fleet: Fleet | None = None
    pins: Named[Name] = Field(default_factory=FrozenDict)

    if TYPE_CHECKING:  # Checkers would take the fields' types for the arguments', and refuse plain dicts.

        def __init__(self, /, **fields: Any) -> None: ...

    @model_validator(mode="before")
    @classmethod
    def _drop_empty_sections(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        optional = ("budget", "blocks", "dependencies", "types", "fleet", "pins")
        # Editors read "$schema" to find the JSON Schema.
        return {k: v for k, v in data.items() if k != "$schema" and not (v is None and k in optional)}

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        fields = {name: getattr(self, name) for name in type(self).model_fields}
        del fields["format"], fields["name"], fields["currency"], fields["pins"]
        sections = Sections(**fields)
        raise_any(problem_faults(sections))
        self.__dict__["resolved"] = self._in_every_unit(sections.resolved)
        raise_any(pin_faults(self.pins, self.resolved, self.fleet))
        return self

    @classmethod
    def _faults(cls, error: ValidationError, data: Any) -> list[Fault]:
        faults = super()._faults(error, data)
        # A newer format may hold keys this release does not know; naming them would only mislead.
        if newer := [fault for fault in faults if fault.path == ("format",) and "newer" in fault.cause]:
            return newer
        if (
            len(faults) < MAX_FAULTS
            and isinstance(data, Mapping)
            and all(detail["loc"] for detail in error.errors(include_url=False))
        ):
            faults += islice(
                problem_faults(sound_sections(data, faults, cls.file_keys().values())), MAX_FAULTS
            )
        return faults

    @cached_property
    def resolved(self) -> dict[str, Component]:
        """Each component with its type's fields merged in, in the order given; in a fleet, unit by unit."""
        return self._in_every_unit(Sections(types=self.types, components=self.components).resolved)

    def _in_every_unit(self, components: dict[str, Component]) -> dict[str, Component]:
        return FrozenDict(components if self.fleet is None else self.fleet.components(components))

    @cached_property
    def layout(self) -> Layout:
        """The structure, blocks and dependencies over the components of `resolved`."""
        own = Layout(self.structure, self.blocks, self.dependencies)
        return own if self.fleet is None else own.for_each_unit(self.fleet)

    @cached_property
    def standby_groups(self) -> tuple[Standby, ...]:
        """Every standby group, over the components of `resolved`."""
        roots = (self.layout.structure, *self.layout.blocks.values())
        return tuple(node for root in roots for node in bottom_up(root) if isinstance(node, Standby))

    @cached_property
    def open_actions(self) -> dict[str, tuple[Action | None, ...]]:
        """Each component's choices; None stands for doing nothing."""
        actions = {name: component.open_actions for name, component in self.resolved.items()}
        for name, pin in self.pins.items():
            actions[name] = tuple(action for action in actions[name] if option_name(action) == pin)
        return FrozenDict(actions)

    @cached_property
    def options(self) -> dict[str, tuple[str, ...]]:
        """The names of each component's choices, "none" first unless work on it is required or pinned."""
        return FrozenDict(
            (name, tuple(map(option_name, actions))) for name, actions in self.open_actions.items()
        )

    @cached_property
    def origin(self) -> Origin:
        """The warnings and units that `load` found. They are never compared, and never saved in a file."""
        return Origin()

    def _of_origin(self, origin: Origin) -> Self:
        """Set `origin` in place, on a problem that has just been built."""
        self.__dict__["origin"] = origin
        return self

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        changed = super().model_copy(update=update)
        self.origin.check_mission(changed.mission.duration)
        return changed._of_origin(self.origin.after_a_change())

    def to_dict(self) -> dict[str, Any]:
        """Plain data in the shape of a problem file, which `Problem(**data)` reads back."""
        return {"format": FORMAT} | plain_data(self)

    def plan_indices(self, plan: Mapping[str, str]) -> list[int]:
        """Each component's index into `options`. A component left out gets "none".

        The index is -1 where that leaves a required component without an action, or goes against a pin.
        """
        chosen, faults = self._by_component(plan)
        indices = []
        for name, options in self.options.items():
            try:
                indices.append(option_index(self.resolved[name], options, chosen.get(name)))
            except ValueError as error:
                faults.append(Fault(str(error), (name,)))
        raise_any(faults)
        return indices

    def with_overrides(
        self,
        *,
        mission: Any = None,
        break_duration: Any = None,
        budget: float | Mapping[str, float] | None = None,
        demand: Any = None,
        min_reliability: Any = None,
        objective: str | None = None,
        failure_cost: float | None = None,
        pins: Mapping[str, str] | None = None,
    ) -> "Problem":
        """A copy with other settings; None keeps a setting.

        `mission` and `break_duration` are durations. `budget` is a cost, or limits by resource;
        limits it does not name are kept. `pins` gives components their one option, an action or "none";
        pins it does not name are kept too.
        """
        changes = override_paths(
            mission, break_duration, budget, demand, min_reliability, objective, failure_cost, pins
        )
        return self.model_copy(update=overridden(self.given(), changes))

    def with_state(self, state: Mapping[str, Mapping[str, Any]]) -> "Problem":
        """A copy in which the named components have another age, failed, state or hazard_factor."""
        given, faults = self._by_component(state)
        resolved, changes = dict(self.resolved), {}
        for name, fields in given.items():
            changes[name], found = state_changes(fields)
            resolved[name] = resolved[name]._unchecked_copy(changes[name])
            faults += (fault.under(name) for fault in found or condition_faults(resolved[name]))
        raise_any(faults or pin_faults(self.pins, resolved, self.fleet))
        if self.fleet is None:
            changed = {name: self.components[name]._unchecked_copy(new) for name, new in changes.items()}
            problem = self._unchecked_copy({"components": FrozenDict(self.components | changed)})
        else:
            problem = self._unchecked_copy({"fleet": self.fleet.with_state(changes)})
        problem.__dict__.update(resolved=FrozenDict(resolved), standby_groups=self.standby_groups)
        return problem._of_origin(self.origin.after_a_change())

    def _by_component(self, values: Any) -> tuple[dict[str, Any], list[Fault]]:
        try:
            named = to_named(values)
        except ValueError as error:
            raise ProblemError(str(error)) from None
        unknown = [name for name in named if name not in self.resolved]
        suggest = Suggester(self.resolved if unknown else ())
        faults = [Fault(why_unknown(name, self.fleet, suggest), (name,)) for name in unknown]
        return {name: value for name, value in named.items() if name in self.resolved}, faults

    def _without_cache(self) -> dict[str, Any]:
        return {name: self.__dict__[name] for name in type(self).model_fields} | {"origin": self.origin}

    def __copy__(self) -> Self:
        copy = super().__copy__()
        object.__setattr__(copy, "__dict__", self._without_cache())
        return copy

    def __deepcopy__(self, memo: dict[int, Any] | None = None) -> Self:
        return self.__copy__()  # Every field is immutable.

    def __getstate__(self) -> dict[Any, Any]:
        return super().__getstate__() | {"__dict__": self._without_cache()}


def without_pins(problem: Problem) -> Problem:
    return problem.model_copy(update={"pins": None}) if problem.pins else problem

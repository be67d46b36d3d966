"""The rules that span several sections of a problem."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from selmaint_jax.errors import Fault, KeyPath, Suggester, shown
from selmaint_jax.model.component import Component, Dependency
from selmaint_jax.model.component_checks import action_faults, capacity_faults, condition_faults, kind_faults
from selmaint_jax.model.crews import unmet_skills
from selmaint_jax.model.fleet import Fleet, unit_faults
from selmaint_jax.model.settings import Break, Mission
from selmaint_jax.model.standby_checks import standby_faults
from selmaint_jax.model.structure import Node
from selmaint_jax.model.structure_checks import dependency_faults, structure_faults, unused_faults

MAX_ACTIONS = 2_000_000


@dataclass
class Sections:
    """The parts of a problem that are sound by themselves.

    Whatever could not be read is None, so that the rest is still checked and every fault is told at once.
    """

    objective: str | None = None
    mission: Mission | None = None
    break_: Break | None = None
    budget: Mapping[str, float] | None = None
    structure: Node | None = None
    blocks: Mapping[str, Node | None] | None = None
    dependencies: tuple[Dependency, ...] | None = None
    types: Mapping[str, Component | None] | None = None
    components: Mapping[str, Component | None] | None = None
    fleet: Fleet | None = None
    has_unread_fleet: bool = False  # there is a fleet, but it could not be read
    resolved: dict[str, Component] = field(default_factory=dict)  # of one unit, in a fleet

    def __post_init__(self) -> None:
        for name, own in (self.components or {}).items():
            if own is not None and own.type is None:
                self.resolved[name] = own
            elif own is not None and (shared := (self.types or {}).get(own.type or "")) is not None:
                self.resolved[name] = own.over(shared)


def problem_faults(sections: Sections) -> Iterator[Fault]:
    copies = 1 if sections.fleet is None else len(sections.fleet.units)
    size = sum(len(part.actions) + len(part.transitions or ()) for part in sections.resolved.values())
    if copies * size > MAX_ACTIONS:
        cause = f"with their types, they have more than the limit of {MAX_ACTIONS:,} actions and states"
        yield Fault(cause, ("components",))
        return
    yield from _setting_faults(sections)
    yield from _objective_faults(sections)
    yield from _naming_faults(sections)
    yield from _type_faults(sections)
    yield from _component_faults(sections)
    yield from _budget_faults(sections)
    yield from _fleet_faults(sections)


def _setting_faults(sections: Sections) -> Iterator[Fault]:
    mission, has_lives = sections.mission, any(c.life is not None for c in sections.resolved.values())
    if mission is not None and mission.duration is None and has_lives:
        cause = "is missing: components with a life need the mission's length (--mission sets it)"
        yield Fault(cause, ("mission", "duration"))
    if sections.break_ is not None and (refusal := sections.break_.why_no_time_saving):
        for name, saving in {c.type: c.repeat_saving for c in sections.resolved.values()}.items():
            if name is None or saving is None:
                continue
            if saving.time not in (None, {"factor": 1, "log_linear": 0}.get(saving.model)):
                yield Fault(refusal, ("types", name, "repeat_saving", "time"))


def _objective_faults(sections: Sections) -> Iterator[Fault]:
    objective, mission, fleet = sections.objective, sections.mission, sections.fleet
    if objective == "max_ready" and fleet is None and not sections.has_unread_fleet:
        yield Fault("max_ready counts the units of a fleet, and this problem has no fleet", ("objective",))
    if mission is None:
        return
    if objective == "min_total_cost" and mission.failure_cost is None:
        cause = "is missing: min_total_cost needs the cost of a failed mission (--failure-cost sets it)"
        yield Fault(cause, ("mission", "failure_cost"))
    may_floor_units = sections.has_unread_fleet or (fleet and fleet.each_min_reliability is not None)
    if objective in ("min_cost", "min_time") and mission.min_reliability is None and not may_floor_units:
        cause = f"is missing: {objective} needs a floor (--min-reliability sets it)"
        yield Fault(cause, ("mission", "min_reliability"))


def _fleet_faults(sections: Sections) -> Iterator[Fault]:
    if sections.fleet is not None and sections.components is not None:
        sound = {n: c for n, c in sections.resolved.items() if not [*kind_faults(c), *condition_faults(c)]}
        for fault in unit_faults(sections.fleet, sections.components, sound):
            yield fault.under("fleet", "units")


def _naming_faults(sections: Sections) -> Iterator[Fault]:
    if sections.components is None or sections.blocks is None:
        return
    if not sections.components:
        yield Fault("needs at least one component", ("components",))
        return
    blocks = {name: node for name, node in sections.blocks.items() if node is not None}
    unread = [name for name in sections.blocks if name not in blocks]
    yield from structure_faults(sections.structure, blocks, sections.components, unread)
    roots: dict[KeyPath, Node] = {} if sections.structure is None else {("structure",): sections.structure}
    roots |= {("blocks", name): node for name, node in blocks.items()}
    yield from standby_faults(roots, sections.blocks, sections.resolved, sections.dependencies or ())
    if sections.dependencies is not None:
        yield from dependency_faults(sections.dependencies, sections.components)
        if sections.structure is not None and not unread:
            yield from unused_faults(sections.structure, blocks, sections.dependencies, sections.components)


def _type_faults(sections: Sections) -> Iterator[Fault]:
    if sections.types is None:
        return
    for name, shared in sections.types.items():
        if shared is not None and shared.type is not None:
            yield Fault("a type cannot have a type of its own", ("types", name, "type"))
    suggest = Suggester(sections.types)
    for name, own in (sections.components or {}).items():
        if own is None:
            continue
        if own.type is not None and own.type not in sections.types:
            yield Fault(f"unknown type {shown(own.type)}{suggest(own.type)}", ("components", name, "type"))
        if "repeat_saving" in own.model_fields_set:
            shared = sections.types.get(own.type or "")
            if own.repeat_saving != (shared and shared.repeat_saving):
                cause = "belongs to a type, since it is shared among components"
                yield Fault(cause, ("components", name, "repeat_saving"))


def _component_faults(sections: Sections) -> Iterator[Fault]:
    checked: set[tuple[object, ...]] = set()
    for name, component in sections.resolved.items():
        if not (faults := list(kind_faults(component))):
            faults += (*capacity_faults(component), *condition_faults(component))
            # A type's actions are one object in all its components, and need checking once.
            actions = (id(component.actions), component.kind, len(component.transitions or ()))
            if actions not in checked:
                checked.add(actions)
                faults += action_faults(component)
                if sections.break_ is not None and sections.break_.crews is not None:
                    faults += unmet_skills(sections.break_.crews, component)
        for fault in faults:
            own = (sections.components or {})[name]
            assert own is not None
            inherited = component.model_fields_set - own.model_fields_set
            if own.type is not None and fault.path and fault.path[0] in inherited:
                yield Fault(f"{fault.cause} (as used by {shown(name)})", ("types", own.type, *fault.path))
            else:
                yield fault.under("components", name)


def _budget_faults(sections: Sections) -> Iterator[Fault]:
    if not sections.budget or sections.components is None or sections.types is None:
        return
    owners = [*sections.components.values(), *sections.types.values()]
    if any(owner is None for owner in owners):
        return
    resources = {"cost": None} | {r: None for c in owners if c for action in c.actions for r in action.uses}
    suggest = Suggester(resources)
    for name in sections.budget:
        if name == "time":
            yield Fault("the limit on time is the break's duration", ("budget", name))
        elif name not in resources:
            yield Fault(f"no action uses a resource {shown(name)}{suggest(name)}", ("budget", name))

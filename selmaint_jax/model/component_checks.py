"""Whether a component's fields, with its type's merged in, make sense together."""

from collections.abc import Iterator

from selmaint_jax.errors import Fault, shown
from selmaint_jax.model.component import Action, Component, Kind

_DEFINING = ("life", "reliability", "unreliability", "transitions")
_DESCRIBED = {
    "ageing": "an ageing component (one with a life)",
    "fixed": "a fixed component (one with a reliability or unreliability)",
    "multi_state": "a multi-state component (one with transitions)",
}
# Each field with its neutral value, and the kinds that may give it another.
_COMPONENT_FIELDS = (
    ("propagating_life", None, ("ageing",)),
    ("age", 0, ("ageing",)),
    ("hazard_factor", 1, ("ageing",)),
    ("failed", False, ("ageing", "fixed")),
    ("state", None, ("multi_state",)),
)
_ACTION_FIELDS = (
    ("when", None, ("ageing", "fixed")),
    ("age_factor", None, ("ageing",)),
    ("hazard_factor", 1, ("ageing",)),
    ("reliability", None, ("fixed",)),
    ("unreliability", None, ("fixed",)),
    ("from_", None, ("multi_state",)),
    ("to", None, ("multi_state",)),
)
_EFFECT = {"ageing": "age_factor", "fixed": "reliability", "multi_state": "to"}


def kind_faults(component: Component) -> Iterator[Fault]:
    given = [key for key in _DEFINING if getattr(component, key) is not None]
    if not given:
        yield Fault("needs one of life, reliability, unreliability or transitions")
    elif len(given) > 1:
        yield Fault(f"has {' and '.join(given)}, but a component takes only one of them")


def condition_faults(component: Component) -> Iterator[Fault]:
    """Faults in what changes from break to break."""
    yield from _misplaced(component, _COMPONENT_FIELDS, component.kind)
    if component.transitions is not None:
        if component.state is None:
            yield Fault("is missing: a multi-state component needs its present state", ("state",))
            return
        if component.state >= len(component.transitions):
            yield _no_such_state(component.state, len(component.transitions), "state")
            return
    if component.required and not component.open_actions:
        yield Fault("the component is required, but no action is open in its condition", ("required",))


def capacity_faults(component: Component) -> Iterator[Fault]:
    capacity, states = component.capacity, len(component.transitions or ())
    if not states and isinstance(capacity, tuple):
        yield Fault("must be one number; only a multi-state component takes a list", ("capacity",))
    elif states and not isinstance(capacity, tuple):
        yield Fault(f"must be a list of {states} outputs, one per state", ("capacity",))
    elif isinstance(capacity, tuple) and len(capacity) != states:
        yield Fault(f"has {len(capacity)} entries for {states} states; give one per state", ("capacity",))


def action_faults(component: Component) -> Iterator[Fault]:
    kind, states = component.kind, len(component.transitions or ())
    taken: set[tuple[str, object]] = set()
    for index, action in enumerate(component.actions):
        faults = list(_misplaced(action, _ACTION_FIELDS, kind))
        if kind == "fixed" and action.unreliability is not None:
            if action.reliability is not None:
                faults.append(Fault("cannot stand beside reliability; give one of them", ("unreliability",)))
        elif getattr(action, _EFFECT[kind]) is None:
            faults.append(Fault(f"is missing: an action on {_DESCRIBED[kind]} needs it", (_EFFECT[kind],)))
        elif action.to is not None and states:
            if action.to >= states:
                faults.append(_no_such_state(action.to, states, "to"))
            elif action.to <= (action.from_ or 0):
                faults.append(Fault(f"must be above the state it starts from ({action.from_ or 0})", ("to",)))
        if not faults:
            uses = {(action.name, condition) for condition in _conditions(action)}
            if not taken.isdisjoint(uses):
                cause = f"duplicate action {shown(action.name)}: two of that name can be open together"
                faults.append(Fault(cause, ("name",)))
            taken |= uses
        yield from (fault.under("actions", index) for fault in faults)


def _conditions(action: Action) -> tuple[object, ...]:
    if action.to is not None:
        return tuple(range(action.to)) if action.from_ is None else (action.from_,)
    return (action.when,) if action.when else ("failed", "working")


def _no_such_state(state: int, states: int, key: str) -> Fault:
    return Fault(f"there is no state {shown(state)}: the states are 0 to {states - 1}", (key,))


def _misplaced(
    record: Component | Action, fields: tuple[tuple[str, object, tuple[str, ...]], ...], kind: Kind
) -> Iterator[Fault]:
    for name, neutral, kinds in fields:
        if kind not in kinds and getattr(record, name) != neutral:
            yield Fault(f"does not apply to {_DESCRIBED[kind]}", (name.removesuffix("_"),))

"""Pins, which leave a component one option, and why an action is not among a component's options."""

from collections.abc import Iterator, Mapping, Sequence

from selmaint_jax.errors import Fault, Suggester, shown, suggestion
from selmaint_jax.model.component import NO_ACTION, Action, Component
from selmaint_jax.model.fleet import Fleet, why_unknown
from selmaint_jax.model.values import to_name


def option_name(action: Action | None) -> str:
    return NO_ACTION if action is None else action.name


def option_index(component: Component, options: Sequence[str], written: object) -> int:
    """The index in `options` of the action that a plan names, where None means no action.

    It is -1 if only a pin or required work rules the choice out. An action that is unknown, or not open in
    the component's condition, raises `ValueError`.
    """
    action = NO_ACTION if written is None else to_name(written)
    if action in options:
        return options.index(action)
    if action != NO_ACTION and action not in map(option_name, component.open_actions):
        raise ValueError(why_not_open(component, action))
    return -1


def why_not_open(component: Component, action: str) -> str:
    """The message for an action that is not among the component's options."""
    options = [option_name(option) for option in component.open_actions]
    if action == NO_ACTION:
        return f"work on it is required, so it cannot be left alone{suggestion('', options)}"
    if all(action != other.name for other in component.actions):
        return f"unknown action {shown(action)}{suggestion(action, options)}"
    condition = "failed" if component.failed else "working"
    if component.state is not None:
        condition = f"in state {component.state}"
    return f"{shown(action)} is not open while the component is {condition}{suggestion('', options)}"


def pin_faults(
    pins: Mapping[str, str], components: Mapping[str, Component], fleet: Fleet | None
) -> Iterator[Fault]:
    suggest = Suggester(components if pins else ())
    for name, action in pins.items():
        if name not in components:
            yield Fault(why_unknown(name, fleet, suggest), ("pins", name))
        elif action not in map(option_name, components[name].open_actions):
            yield Fault(why_not_open(components[name], action), ("pins", name))

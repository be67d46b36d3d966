"""A component's action, condition and description, as work orders and reports both show them."""

from selmaint_jax.model.component import Action, Component


def action_named(component: Component, name: str) -> Action | None:
    """The action of this name among those open in the component's condition, regardless of any pin."""
    return next((action for action in component.open_actions if action and action.name == name), None)


def condition(component: Component) -> str:
    if component.state is not None:
        return f"state {component.state}"
    return "failed" if component.failed else "working"


def description(component: Component, action: Action | None) -> str:
    """The component's description and the action's, on one line."""
    texts = (component.description, action.description if action else None)
    return ": ".join(" ".join(text.split()) for text in texts if text)

"""Basic events and common causes as components."""

from typing import Any

from selmaint_jax.errors import Fault, shown
from selmaint_jax.files.fault_trees.definitions import Definition
from selmaint_jax.files.fault_trees.elements import Element
from selmaint_jax.files.fault_trees.expressions import Expressions, Value


class BasicEvents:
    """Turns events into components. `fixed_at_mission` notes each chance that holds for one length only."""

    def __init__(self, expressions: Expressions) -> None:
        self._expressions = expressions
        self._groups: dict[Definition, tuple[float, float]] = {}  # each group's `_beta_factor`
        self.fixed_at_mission: list[Fault] = []

    def component(self, event: Definition) -> dict[str, Any]:
        label = event.element.label
        return ({"description": label} if label else {}) | self._failure(event)

    def _failure(self, event: Definition) -> dict[str, Any]:
        if event.cause is not None or event.kind == "common-cause":
            if (cause := event.cause or event) not in self._groups:
                self._groups[cause] = self._beta_factor(cause)
            total, beta = self._groups[cause]
            return {"unreliability": total * (beta if event is cause else 1 - beta)}
        if not (parts := event.element.parts(0, 1)):
            event.element.refuse(f"the basic event {shown(event.name)} has no probability")
        value = self._expressions.value(parts[0], event.scope)
        if value.life is not None:
            return {"life": value.life}
        return {"unreliability": self._fraction(value, parts[0], f"the probability of {shown(event.name)}")}

    def _beta_factor(self, cause: Definition) -> tuple[float, float]:
        """A member's whole chance of failing, and the share of it that fails all members together."""
        group, name = cause.element, shown(cause.element.needed("name"))
        if (model := group.needed("model")) != "beta-factor":
            group.refuse(f"the common-cause model {shown(model)} is not supported; only beta-factor is")
        members, distribution, factor = group.parts(3, 3)
        factor = factor.parts(1, 1)[0] if factor.tag == "factors" else factor

        def fraction(element: Element, tag: str) -> float:
            if element.tag != tag:
                element.refuse(f"expected <{tag}>, got {element.title}")
            value = self._expressions.value(element.parts(1, 1)[0], cause.scope)
            return self._fraction(value, element, f"the {tag} of {name}")

        size = str(len(members.parts(2)))
        if factor.attributes.get("level", size).strip() != size:
            factor.refuse(f"a beta factor fails all members together, so its level must be {size}")
        return fraction(distribution, "distribution"), fraction(factor, "factor")

    def _fraction(self, value: Value, element: Element, what: str) -> float:
        if value.number is None:
            element.refuse(f"{what} needs a mission time that is one number (--mission sets it)")
        if not 0 <= value.number <= 1:
            element.refuse(f"{what} must be between 0 and 1, got {shown(value.number)}")
        if value.is_timed:
            cause = "depends on the mission time, but is no life law, so it holds for this length only"
            self.fixed_at_mission.append(Fault(cause, place=element.place))
        return value.number


def type_of(event: Definition) -> str | None:
    """A basic event's attribute named `type`. The members of a common-cause group have the group's."""
    if event.kind != "basic-event":
        return None
    owner = (event.cause or event).element
    lists = (child for child in owner.children if child.tag == "attributes")
    entries = (entry.attributes for attributes in lists for entry in attributes.children)
    return next((entry.get("value") for entry in entries if entry.get("name") == "type"), None)

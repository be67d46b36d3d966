"""What the pins cost, and what they change in the plan."""

from typing import TYPE_CHECKING

from selmaint_jax.model import Problem
from selmaint_jax.report.layout.blocks import Table, Text, View
from selmaint_jax.report.views.result import result_view
from selmaint_jax.report.words import wording
from selmaint_jax.report.words.measures import Measures, percentage
from selmaint_jax.report.words.verdicts import Verdict

if TYPE_CHECKING:
    from selmaint_jax.analysis.pin_cost import PinCost

_MOST_CHANGES = 20  # about a screen


def pin_cost_view(price: "PinCost", problem: Problem | None = None, verdict: Verdict | None = None) -> View:
    *plan, effort = result_view(price.pinned, problem, verdict)
    return [*plan, *price_view(price), effort]


def price_view(price: "PinCost", measures: Measures | None = None) -> View:
    """The cost of the pins without the plan. With `measures`, in percentages, units and currency."""
    view: View = [_verdict(price, measures)]
    if rows := [[change.component, change.pinned, change.free] for change in price.changes]:
        note = wording.first_of(_MOST_CHANGES, len(rows))
        headings = ["Component", "With the pins", "Without"]
        view.append(Table("What the pins change", headings, rows[:_MOST_CHANGES], (0, 1, 2), note))
    return view


def _figure(objective: str, value: float | None, measures: Measures | None) -> str:
    if measures is None or value is None or objective == "max_ready":
        return wording.objective_value(objective, value)
    if objective == "max_reliability":
        return percentage(value)
    return measures.time(value) if objective == "min_time" else measures.money(value)


def _verdict(price: "PinCost", measures: Measures | None) -> Text:
    pinned, free, objective = price.pinned, price.free, price.objective
    quantity = wording.QUANTITIES[objective]
    if free is None:
        return Text("What the pins cost is not known: the search was interrupted.")
    if free.status == "infeasible":
        return Text("The pins are not the cause: no plan meets every limit without them either.")
    without = _figure(objective, free.value, measures)
    if pinned.value is None:
        if free.value is None:
            return Text("No plan was found without the pins either, so what they cost is not known.")
        cause = "are the cause" if pinned.status == "infeasible" else "may be the cause"
        return Text(f"The pins {cause}: without them there is a plan, with {quantity} {without}.")
    own = _figure(objective, pinned.value, measures)
    if price.proven and price.loss == 0:
        return Text("The pins cost nothing: it is proven that no plan without them does better.")
    if price.proven and price.loss is not None:
        loss = wording.expected(price.loss)
        if measures is not None:
            loss = _figure(objective, price.loss, measures)
            loss = loss.replace("%", " percentage points") if objective == "max_reliability" else loss
        return Text(
            f"The pins cost {loss} in {quantity}: {own} with them, and {without} without. Both are proven."
        )
    found = "no plan was found without them" if free.value is None else f"it is {without} without them"
    points = [f"In the best plan found with them, {quantity} is {own}; {found}."]
    if price.at_least is None or price.at_most is None:
        return Text("What the pins cost is not known.", points)
    low, high = wording.rounded_down(price.at_least), wording.rounded_up(price.at_most)
    return Text(
        f"The pins cost between {low} and {high} in {quantity}; the exact figure is not proven.", points
    )

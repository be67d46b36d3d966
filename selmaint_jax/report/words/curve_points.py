"""The axes and points of a trade-off or a sweep in words, for its table, its plot and the report."""

from typing import TYPE_CHECKING

from selmaint_jax.report.words import wording
from selmaint_jax.report.words.wording import amount

if TYPE_CHECKING:
    from selmaint_jax.analysis.sweep import SweepPoint
    from selmaint_jax.analysis.tradeoff import Tradeoff, TradeoffPoint


def limit_name(curve: "Tradeoff") -> str:
    if curve.crew is not None:
        return f"Members of {curve.crew}"
    return {"time": "Break length", "cost": "Budget"}.get(curve.over, f"Limit on {curve.over}")


def limit_phrase(curve: "Tradeoff", limit: float) -> str:
    """Such as "break of 8", to follow an article."""
    if curve.crew is not None:
        return f"size of {amount(limit)} for {curve.crew}"
    kind = {"time": "break", "cost": "budget"}.get(curve.over, f"{curve.over} limit")
    return f"{kind} of {amount(limit)}"


def swept_name(over: str) -> str:
    return "Mission length" if over == "mission" else "Demand"


def point_value(point: "TradeoffPoint | SweepPoint") -> float:
    """The value of the curve's objective, at a point that has a plan."""
    return (point.reliability or 0.0) if point.objective_value is None else point.objective_value


def gives(objective: str, value: float, exact: bool) -> str:
    """The end of a sentence on a limit, such as "gives at least 0.9"."""
    figure = wording.objective_value(objective, value)
    if not exact:
        figure = f"{'at least' if objective in wording.MAXIMISED else 'at most'} {figure}"
    if objective == "max_reliability":
        return f"gives {figure}"
    if objective == "max_ready":
        return f"gives {figure} units ready"
    return f"gives a {wording.QUANTITIES[objective]} of {figure}"


def present_point(curve: "Tradeoff") -> "TradeoffPoint | None":
    """The best plan under the problem's own limit, if the curve reaches that far."""
    return None if curve.current is None or curve.current > curve.up_to else curve.at(curve.current)


def curve_status(curve: "Tradeoff") -> str:
    if not curve.points:
        return "No plan meets the other limits." if curve.complete else "No plan was found in the time given."
    if curve.complete:
        return "The curve is exact: every step is proven."
    return "The curve is partial: each point is a real plan, but better plans may lie between the points."

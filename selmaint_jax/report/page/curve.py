"""The trade-off section of the page."""

import math
from dataclasses import replace
from typing import Any

from selmaint_jax.analysis.curves.limit_axis import need_of
from selmaint_jax.analysis.tradeoff import Tradeoff, TradeoffPoint, tradeoff
from selmaint_jax.evaluator.evaluation import Evaluation, evaluate
from selmaint_jax.model import Problem, ProblemError
from selmaint_jax.report.plots.analyses import plot_tradeoff
from selmaint_jax.report.plots.figures import inline_svg
from selmaint_jax.report.views.plan import limits_used, reliabilities
from selmaint_jax.report.views.result import value_of
from selmaint_jax.report.words import wording
from selmaint_jax.report.words.curve_points import curve_status, limit_phrase, point_value
from selmaint_jax.report.words.measures import Measures
from selmaint_jax.solvers.result import Result

_LEAST_SECONDS, _MOST_SECONDS = 5.0, 20.0  # enough for a rough curve, yet a report never drags
_USED_UP = 0.9  # larger shares of a limit count alike, so that time, which comes first, wins a near tie
_SOLVES = 12  # about as many points as make a curve


def curve_section(problem: Problem, result: Result | None, curve: Tradeoff | bool) -> tuple[str, str]:
    """The picture in SVG, and the note under it; either may be empty. A given plan has no `result`."""
    scores = result.evaluation if result else None
    if curve is False or (curve is True and all(len(row) == 1 for row in problem.options.values())):
        return "", ""
    if curve is True:
        if result is None:
            return "", ""
        seconds = min(_MOST_SECONDS, max(_LEAST_SECONDS, _SOLVES * result.seconds))
        try:
            curve = tradeoff(problem, _tightest(problem, scores), time_limit=seconds)
        except ProblemError as error:
            return "", f"No curve could be drawn: {error}"
    own = None if result is None or scores is None else _point_of(problem, result, scores, curve)
    shown = curve if own is None or curve.complete else _including(curve, own)
    if not shown.points:
        return "", curve_status(shown)

    def draw(ax: Any) -> None:
        if own is not None and scores is not None:
            value = wording.objective_value(shown.objective, point_value(own))
            if shown.objective == "max_reliability":
                value = reliabilities(scores)[-1]
            label = f"this plan: {value}"
            ax.plot(
                [own.limit], [point_value(own)], "k*", markersize=10, label=label, clip_on=False, zorder=3
            )
        plot_tradeoff(shown, ax)
        if shown.crew is None:
            ax.set_xlabel(Measures.of(problem).labelled(ax.get_xlabel(), shown.over), parse_math=False)

    last = shown.points[-1]
    figure = wording.objective_value(shown.objective, point_value(last))
    best = f"{figure}, at a {limit_phrase(shown, last.limit)}"
    side = "highest" if shown.objective in wording.MAXIMISED else "lowest"
    note = f"The other limits stay as they are. {curve_status(shown)} Its {side} point is {best}."
    return inline_svg(draw), note


def _point_of(problem: Problem, result: Result, scores: Evaluation, curve: Tradeoff) -> TradeoffPoint:
    """The report's own plan as a point of the curve."""
    is_bounded = problem.objective == curve.objective
    trivial = {"max_reliability": 1.0, "max_ready": float(len(scores.units or ()))}.get(curve.objective, 0.0)
    return TradeoffPoint(
        limit=need_of(problem, curve.over, scores),
        reliability=scores.reliability[-1],
        bound=result.bound if is_bounded and result.bound is not None else trivial,
        proven=is_bounded and result.status == "optimal",
        tight=False,
        plan=scores.plan,
        cost=scores.cost,
        time=scores.time,
        uses=scores.uses,
        objective_value=value_of(scores, curve.objective),
        schedule=scores.schedule,
    )


def _including(curve: Tradeoff, own: TradeoffPoint) -> Tradeoff:
    """A partial curve with the plan added if it is better, so that the two never seem to disagree."""
    sign = 1 if curve.objective in wording.MAXIMISED else -1
    there = curve.at(own.limit)
    if there is not None and sign * point_value(there) >= sign * point_value(own):
        return curve
    before = [point for point in curve.points if point.limit < own.limit]
    after = [point for point in curve.points if sign * point_value(point) > sign * point_value(own)]
    return replace(curve, points=[*before, own, *after])


def _tightest(problem: Problem, scores: Evaluation | None) -> str:
    """The resource that was minimised, or else the one whose limit is the most used up."""
    if problem.objective in ("min_cost", "min_time"):
        return wording.QUANTITIES[problem.objective]
    totals = limits_used(scores or evaluate(problem), problem)
    shares = {name: used / limit if limit else 1.0 for name, used, limit in totals if limit < math.inf}
    if shares:
        return max(shares, key=lambda name: min(shares[name], _USED_UP))
    return next((name for name, used, _ in totals if used), "time")

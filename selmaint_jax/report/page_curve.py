"""The trade-off section of the page."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from selmaint_jax.analysis.limit_axis import LimitAxis
from selmaint_jax.analysis.tradeoff import Tradeoff, TradeoffPoint, tradeoff
from selmaint_jax.evaluator.evaluation import Evaluation, evaluate
from selmaint_jax.model import Problem, ProblemError
from selmaint_jax.report import plan_views, wording
from selmaint_jax.report.curve_views import curve_status, limit_phrase
from selmaint_jax.report.figures import inline_svg
from selmaint_jax.report.plots import plot_tradeoff
from selmaint_jax.solvers.result import Result

_LEAST_SECONDS, _MOST_SECONDS = 5.0, 20.0  # enough for a rough curve, yet a report never drags
_SOLVES = 12  # about as many points as make a curve


def curve_section(problem: Problem, result: Result, curve: Tradeoff | bool) -> tuple[str, str]:
    """The picture in SVG, and the note under it; either may be empty."""
    scores = result.evaluation
    if curve is False or (curve is True and all(len(row) == 1 for row in problem.options.values())):
        return "", ""
    if curve is True:
        seconds = min(_MOST_SECONDS, max(_LEAST_SECONDS, _SOLVES * result.seconds))
        try:
            curve = tradeoff(problem, _tightest(problem, scores), time_limit=seconds)
        except ProblemError as error:
            return "", f"No curve could be drawn: {error}"
    own = None if scores is None else _point_of(problem, result, scores, curve.over)
    shown = curve if own is None or curve.complete else _including(curve, own)
    if not shown.points:
        return "", curve_status(shown)

    def draw(ax: Any) -> None:
        if own is not None and scores is not None:
            label = f"this plan: {plan_views.chances(scores)[-1]}"
            ax.plot([own.limit], [own.reliability], "k*", markersize=10, label=label, clip_on=False, zorder=3)
        plot_tradeoff(shown, ax)

    last = shown.points[-1]
    top = f"{wording.chance(last.reliability)}, at a {limit_phrase(shown.over, last.limit)}"
    return inline_svg(
        draw
    ), f"The other limits stay as they are. {curve_status(shown)} Its highest point is {top}."


def _point_of(problem: Problem, result: Result, scores: Evaluation, over: str) -> TradeoffPoint:
    limit = LimitAxis(problem, over).need(np.array(problem.plan_indices(scores.plan)))
    bounded = problem.objective == "max_reliability" and result.bound is not None
    return TradeoffPoint(
        limit=limit,
        reliability=scores.reliability[-1],
        bound=result.bound or 0.0 if bounded else 1.0,
        proven=bounded and result.status == "optimal",
        tight=False,
        plan=scores.plan,
        cost=scores.cost,
        time=scores.time,
        uses=scores.uses,
    )


def _including(curve: Tradeoff, own: TradeoffPoint) -> Tradeoff:
    """A partial curve had less time than the solve, and must not appear to contradict its plan."""
    there = curve.at(own.limit)
    if there is not None and there.reliability >= own.reliability:
        return curve
    before = [point for point in curve.points if point.limit < own.limit]
    after = [point for point in curve.points if point.reliability > own.reliability]
    return replace(curve, points=[*before, own, *after])


def _tightest(problem: Problem, scores: Evaluation | None) -> str:
    """The resource that was minimised, or else the most used up; time wins a near tie."""
    if problem.objective != "max_reliability":
        return wording.QUANTITIES[problem.objective]
    shares = {
        name: min(0.9, used / limit if limit else 1.0) if limit < math.inf else -1.0 if used else -2.0
        for name, used, limit in plan_views.limits_used(scores or evaluate(problem), problem)
    }
    return max(shares, key=shares.__getitem__)

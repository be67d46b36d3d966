"""Results as tables in Jupyter: the renderer behind `display.Displayed`."""

from collections.abc import Callable
from typing import Any

from selmaint_jax.report import (
    curve_views,
    fit_views,
    pin_views,
    plan_views,
    result_views,
    score_views,
    simulation_views,
)
from selmaint_jax.report.explanation_view import explanation_view
from selmaint_jax.report.lookahead_views import lookahead_view
from selmaint_jax.report.markup import as_html
from selmaint_jax.report.view import View, with_warnings

# By class name, so that showing one result does not import every analysis.
_VIEWS: dict[str, Callable[[Any], View]] = {
    "Batch": score_views.batch_view,
    "Bound": result_views.bound_view,
    "BreakComparison": simulation_views.breaks_view,
    "Comparison": result_views.comparison_view,
    "Evaluation": plan_views.evaluation_view,
    "Explanation": explanation_view,
    "Fits": fit_views.fits_view,
    "Lookahead": lookahead_view,
    "MonteCarlo": score_views.monte_carlo_view,
    "OutputDistribution": score_views.distribution_view,
    "PinCost": pin_views.pin_cost_view,
    "Result": result_views.result_view,
    "Simulation": simulation_views.simulation_view,
    "Sweep": curve_views.sweep_view,
    "Tradeoff": curve_views.tradeoff_view,
}


def notebook_html(result: object) -> str:
    view = next(_VIEWS[kind.__name__] for kind in type(result).__mro__ if kind.__name__ in _VIEWS)
    blocks = with_warnings(view(result), getattr(result, "warnings", ()))
    # These classes stop MathJax from typesetting a name that holds dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{as_html(blocks)}</div>'

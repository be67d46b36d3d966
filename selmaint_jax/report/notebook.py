"""Results as tables in Jupyter: the renderer behind `display.Displayed`."""

from collections.abc import Callable
from typing import Any

from selmaint_jax.report.layout.blocks import View, with_warnings
from selmaint_jax.report.layout.markup import as_html
from selmaint_jax.report.views.curves import sweep_view, tradeoff_view
from selmaint_jax.report.views.explanation import explanation_view
from selmaint_jax.report.views.fits import fits_view
from selmaint_jax.report.views.lookahead import lookahead_view
from selmaint_jax.report.views.pin_cost import pin_cost_view
from selmaint_jax.report.views.plan import evaluation_view
from selmaint_jax.report.views.result import bound_view, comparison_view, result_view
from selmaint_jax.report.views.scores import batch_view, distribution_view, monte_carlo_view
from selmaint_jax.report.views.simulation import breaks_view, simulation_view

# By class name, so that showing one result does not import every analysis.
_VIEWS: dict[str, Callable[[Any], View]] = {
    "Batch": batch_view,
    "Bound": bound_view,
    "BreakComparison": breaks_view,
    "Comparison": comparison_view,
    "Evaluation": evaluation_view,
    "Explanation": explanation_view,
    "Fits": fits_view,
    "Lookahead": lookahead_view,
    "MonteCarlo": monte_carlo_view,
    "OutputDistribution": distribution_view,
    "PinCost": pin_cost_view,
    "Result": result_view,
    "Simulation": simulation_view,
    "Sweep": sweep_view,
    "Tradeoff": tradeoff_view,
}


def notebook_html(result: object) -> str:
    view = next(_VIEWS[kind.__name__] for kind in type(result).__mro__ if kind.__name__ in _VIEWS)
    blocks = with_warnings(view(result), getattr(result, "warnings", ()))
    # These classes stop MathJax from typesetting a name that holds dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{as_html(blocks)}</div>'

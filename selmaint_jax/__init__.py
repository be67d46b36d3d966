"""Selective maintenance on JAX: which components get which action in a break that is too short."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from selmaint_jax import display as _display


def _notebook_html(result: _display.Displayed) -> str:
    from selmaint_jax.report.notebook import notebook_html

    return notebook_html(result)


_display.Displayed.render_html = _notebook_html

# Names load on first use, so that `--help` and `validate` never pay for JAX.
_EXPORTS = {
    "Problem": "model",
    "ProblemError": "model",
    "ProblemWarning": "model",
    "load": "files",
    "save": "files",
    "read_plan": "files",
    "write_plan": "report.work_order",
    "evaluate": "evaluator.evaluation",
    "Evaluation": "evaluator.evaluation",
    "Batch": "evaluator.plan_batches",
    "differentiable": "evaluator.differentiable",
    "output_distribution": "evaluator.distribution",
    "monte_carlo": "analysis.monte_carlo",
    "compare": "analysis.compare",
    "tradeoff": "analysis.tradeoff",
    "sweep": "analysis.sweep",
    "explain": "analysis.explain",
    "pin_cost": "analysis.pin_cost",
    "fit": "analysis.fitting.fit",
    "simulate": "analysis.simulate",
    "simulate_breaks": "analysis.simulate",
    "lookahead": "analysis.lookahead.lookahead",
    "environment": "analysis.environment.environment",
    "solve": "solvers.solve",
    "Result": "solvers.result",
    "bound": "solvers.bound",
    "partial_bounds": "solvers.branching.partial_bounds",
    "plot_explanation": "report.plots.analyses",
    "plot_output_distribution": "report.plots.analyses",
    "plot_schedule": "report.plots.schedule",
    "plot_simulation": "report.plots.analyses",
    "plot_sweep": "report.plots.analyses",
    "plot_tradeoff": "report.plots.analyses",
    "plot_fit": "report.plots.fits",
    "plot_lookahead": "report.plots.lookahead",
    "write_report": "report.page.write",
}

if TYPE_CHECKING:  # the same names, for type checkers and editors
    from selmaint_jax.analysis.compare import compare as compare
    from selmaint_jax.analysis.environment.environment import environment as environment
    from selmaint_jax.analysis.explain import explain as explain
    from selmaint_jax.analysis.fitting.fit import fit as fit
    from selmaint_jax.analysis.lookahead.lookahead import lookahead as lookahead
    from selmaint_jax.analysis.monte_carlo import monte_carlo as monte_carlo
    from selmaint_jax.analysis.pin_cost import pin_cost as pin_cost
    from selmaint_jax.analysis.simulate import simulate as simulate
    from selmaint_jax.analysis.simulate import simulate_breaks as simulate_breaks
    from selmaint_jax.analysis.sweep import sweep as sweep
    from selmaint_jax.analysis.tradeoff import tradeoff as tradeoff
    from selmaint_jax.evaluator.differentiable import differentiable as differentiable
    from selmaint_jax.evaluator.distribution import output_distribution as output_distribution
    from selmaint_jax.evaluator.evaluation import Evaluation as Evaluation
    from selmaint_jax.evaluator.evaluation import evaluate as evaluate
    from selmaint_jax.evaluator.plan_batches import Batch as Batch
    from selmaint_jax.files import load as load
    from selmaint_jax.files import read_plan as read_plan
    from selmaint_jax.files import save as save
    from selmaint_jax.model import Problem as Problem
    from selmaint_jax.model import ProblemError as ProblemError
    from selmaint_jax.model import ProblemWarning as ProblemWarning
    from selmaint_jax.report.page.write import write_report as write_report
    from selmaint_jax.report.plots.analyses import plot_explanation as plot_explanation
    from selmaint_jax.report.plots.analyses import plot_output_distribution as plot_output_distribution
    from selmaint_jax.report.plots.analyses import plot_simulation as plot_simulation
    from selmaint_jax.report.plots.analyses import plot_sweep as plot_sweep
    from selmaint_jax.report.plots.analyses import plot_tradeoff as plot_tradeoff
    from selmaint_jax.report.plots.fits import plot_fit as plot_fit
    from selmaint_jax.report.plots.lookahead import plot_lookahead as plot_lookahead
    from selmaint_jax.report.plots.schedule import plot_schedule as plot_schedule
    from selmaint_jax.report.work_order import write_plan as write_plan
    from selmaint_jax.solvers.bound import bound as bound
    from selmaint_jax.solvers.branching.partial_bounds import partial_bounds as partial_bounds
    from selmaint_jax.solvers.result import Result as Result
    from selmaint_jax.solvers.solve import solve as solve
else:
    __all__ = list(_EXPORTS)

    def __getattr__(name: str) -> Any:
        if name not in _EXPORTS:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f"{__name__}.{_EXPORTS[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return sorted({*globals(), *_EXPORTS})

"""Selective maintenance on JAX: which components get which action in a break that is too short."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

# Names load on first use, so that `--help` and `validate` never pay for JAX.
_EXPORTS = {
    "Problem": "model",
    "ProblemError": "model",
    "ProblemWarning": "model",
    "load": "files",
    "save": "files",
    "read_plan": "files",
    "write_plan": "files",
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
    "simulate": "analysis.simulate",
    "simulate_breaks": "analysis.simulate",
    "solve": "solvers.solve",
    "Result": "solvers.result",
    "bound": "solvers.relaxation",
    "partial_bounds": "solvers.partial_bounds",
    "plot_explanation": "report.plots",
    "plot_output_distribution": "report.plots",
    "plot_simulation": "report.plots",
    "plot_sweep": "report.plots",
    "plot_tradeoff": "report.plots",
    "write_report": "report.page",
}
__all__ = list(_EXPORTS)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _EXPORTS:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f"{__name__}.{_EXPORTS[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return sorted({*globals(), *_EXPORTS})

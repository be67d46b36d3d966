"""The commands that answer the questions after the plan."""

from argparse import Namespace
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from selmaint_jax import files
from selmaint_jax.cli.progress import work_progress
from selmaint_jax.cli.shared import answer, load_plan, load_problem, save_plot
from selmaint_jax.model import ProblemError
from selmaint_jax.report.plots.analyses import plot_explanation, plot_simulation, plot_sweep, plot_tradeoff
from selmaint_jax.report.views.curves import sweep_view, tradeoff_view
from selmaint_jax.report.views.explanation import explanation_view
from selmaint_jax.report.views.result import bound_view, comparison_view
from selmaint_jax.report.views.simulation import breaks_view, simulation_view
from selmaint_jax.report.words.failing_missions import (
    bound_verdict,
    simulation_verdict,
    sweep_verdict,
    tradeoff_verdict,
)
from selmaint_jax.report.words.verdicts import Verdict

_LIMIT_NAMES = {"break": "time", "budget": "cost"}


def bound(args: Namespace) -> None:
    from selmaint_jax.solvers.bound import bound

    problem = load_problem(args)
    with work_progress("Bounding"):
        found = bound(problem, **_time_limit(args))
    verdict = bound_verdict(found, problem)
    answer(args, found.to_dict() | _causes(verdict), lambda: bound_view(found, verdict))


def compare(args: Namespace) -> None:
    from selmaint_jax.analysis.compare import compare

    problem = load_problem(args)
    with work_progress("Comparing"):
        comparison = compare(problem, args.methods, seed=args.seed, **_time_limit(args))
    answer(args, comparison.to_dict(), lambda: comparison_view(comparison))


def tradeoff(args: Namespace) -> None:
    from selmaint_jax.analysis.tradeoff import tradeoff

    problem = load_problem(args)
    is_own_name = args.over in problem.budget or args.over in (problem.break_.crews or ())
    over = args.over if is_own_name else _LIMIT_NAMES.get(args.over, args.over)
    with work_progress("Solving"):
        curve = tradeoff(problem, over, up_to=args.up_to, target=args.target, **_time_limit(args))
    verdict = tradeoff_verdict(curve, problem)
    answer(args, curve.to_dict() | _causes(verdict), lambda: tradeoff_view(curve, problem, verdict))
    save_plot(args, partial(plot_tradeoff, curve))


def sweep(args: Namespace) -> None:
    from selmaint_jax.analysis.sweep import sweep

    is_tree = files.is_fault_tree(args.file)
    if is_tree and args.over == "demand":
        raise ProblemError("a fault tree has no outputs, so its demand cannot be swept")
    # A table or a tree has no mission of its own, and needs none if the lengths to try are given.
    has_no_mission = is_tree or Path(args.file).suffix.lower() in files.TABLE_SUFFIXES
    borrows_mission = has_no_mission and args.over == "mission" and args.mission is None and args.values
    problem = load_problem(args, mission=max(args.values)) if borrows_mission else load_problem(args)
    with work_progress("Solving"):
        swept = sweep(problem, args.over, args.values, target=args.target, **_time_limit(args))
    if borrows_mission:
        swept = replace(swept, current=None)  # type: ignore[arg-type]
    verdict = sweep_verdict(swept, problem)
    answer(args, swept.to_dict() | _causes(verdict), lambda: sweep_view(swept, problem, verdict))
    save_plot(args, partial(plot_sweep, swept))


def explain(args: Namespace) -> None:
    from selmaint_jax.analysis.explain import explain

    problem = load_problem(args)
    plan = load_plan(args, problem)
    with work_progress("Explaining"):
        explanation = explain(problem, plan, **_time_limit(args))
    answer(args, explanation.to_dict(), lambda: explanation_view(explanation, args.rows, problem))
    save_plot(args, partial(plot_explanation, explanation))


def simulate(args: Namespace) -> None:
    from selmaint_jax.analysis.simulate import simulate, simulate_breaks

    breaks = args.breaks or [None]
    problem = load_problem(args, break_duration=breaks[0])
    settings = {
        name: getattr(args, name) for name in ("missions", "runs", "method", "seed", "scheduler", "policy")
    }
    settings |= _time_limit(args)
    if len(breaks) == 1:
        with work_progress("Simulating") as progress:
            simulation = simulate(problem, progress=progress, **settings)
        verdict = simulation_verdict(simulation, problem)
        answer(args, simulation.to_dict() | _causes(verdict), lambda: simulation_view(simulation, verdict))
        save_plot(args, partial(plot_simulation, simulation))
    else:
        with work_progress("Simulating") as progress:
            comparison = simulate_breaks(problem, breaks, progress=progress, **settings)
        shortest = problem.with_overrides(break_duration=comparison.breaks[0])
        verdict = simulation_verdict(comparison.simulations[0], shortest, names_break=True)
        answer(args, comparison.to_dict() | _causes(verdict), lambda: breaks_view(comparison, verdict))
        save_plot(args, partial(plot_simulation, comparison))


def _causes(verdict: Verdict | None) -> dict[str, list[str]]:
    """The key that the JSON gains: empty unless the mission is all but sure to fail."""
    return {"why_zero": (verdict.why_zero or [verdict.headline]) if verdict else []}


def _time_limit(args: Namespace) -> dict[str, Any]:
    """Nothing unless the flag is given, so that each function keeps its own default."""
    return {} if args.time_limit is None else {"time_limit": args.time_limit}

"""The commands that answer the questions after the plan."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

from selmaint_jax import files
from selmaint_jax.cli.progress import work_progress
from selmaint_jax.cli.shared import answer, load_plan, load_problem, save_plot
from selmaint_jax.model import ProblemError
from selmaint_jax.report.views.curves import sweep_view, tradeoff_view
from selmaint_jax.report.views.explanation import explanation_view
from selmaint_jax.report.views.result import bound_view, comparison_view
from selmaint_jax.report.views.simulation import breaks_view, simulation_view
from selmaint_jax.report.words import failing_missions
from selmaint_jax.report.words.verdicts import Verdict

_LIMIT_NAMES = {"break": "time", "budget": "cost"}


def bound(args: Namespace) -> None:
    from selmaint_jax.solvers.bound import bound

    problem = load_problem(args)
    with work_progress("Bounding"):
        found = bound(problem, **_time_limit(args))
    said = failing_missions.bound_verdict(found, problem)
    answer(args, found.to_dict() | _causes(said), lambda: bound_view(found, said))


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
    said = failing_missions.tradeoff_verdict(curve, problem)
    answer(args, curve.to_dict() | _causes(said), lambda: tradeoff_view(curve, said))
    save_plot(args, "plot_tradeoff", curve)


def sweep(args: Namespace) -> None:
    from selmaint_jax.analysis.sweep import sweep

    is_tree = files.is_fault_tree(args.file)
    if is_tree and args.over == "demand":
        raise ProblemError("a fault tree has no outputs, so its demand cannot be swept")
    # A table or a tree has no mission of its own, and needs none if the lengths to try are given.
    has_none = is_tree or Path(args.file).suffix.lower() in files.TABLE_SUFFIXES
    borrowed = has_none and args.over == "mission" and args.mission is None and args.values
    problem = load_problem(args, mission=max(args.values)) if borrowed else load_problem(args)
    with work_progress("Solving"):
        swept = sweep(problem, args.over, args.values, target=args.target, **_time_limit(args))
    if borrowed:
        swept = replace(swept, current=None)  # type: ignore[arg-type]
    said = failing_missions.sweep_verdict(swept, problem)
    answer(args, swept.to_dict() | _causes(said), lambda: sweep_view(swept, said))
    save_plot(args, "plot_sweep", swept)


def explain(args: Namespace) -> None:
    from selmaint_jax.analysis.explain import explain

    problem = load_problem(args)
    plan = load_plan(args, problem)
    with work_progress("Explaining"):
        explanation = explain(problem, plan, **_time_limit(args))
    answer(args, explanation.to_dict(), lambda: explanation_view(explanation, args.rows, problem))
    save_plot(args, "plot_explanation", explanation)


def simulate(args: Namespace) -> None:
    from selmaint_jax.analysis.simulate import simulate, simulate_breaks

    breaks = args.breaks or [None]
    problem = load_problem(args, break_duration=breaks[0])
    settings = {"method": args.method, "seed": args.seed, "scheduler": args.scheduler, **_time_limit(args)}
    settings["policy"] = args.policy
    outcome: Any
    with work_progress("Simulating") as progress:
        if len(breaks) > 1:
            outcome = simulate_breaks(
                problem, breaks, args.missions, args.runs, progress=progress, **settings
            )
        else:
            outcome = simulate(problem, args.missions, args.runs, progress=progress, **settings)
    view = breaks_view if len(breaks) > 1 else simulation_view
    said = failing_missions.simulation_verdict(
        outcome.simulations[0] if len(breaks) > 1 else outcome, problem
    )
    answer(args, outcome.to_dict() | _causes(said), lambda: view(outcome, said))
    save_plot(args, "plot_simulation", outcome)


def _causes(said: Verdict | None) -> dict[str, list[str]]:
    return {"why_zero": (said.why_zero or [said.headline]) if said else []}


def _time_limit(args: Namespace) -> dict[str, Any]:
    """Nothing unless the flag is given, so that each function keeps its own default."""
    return {} if args.time_limit is None else {"time_limit": args.time_limit}

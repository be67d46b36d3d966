"""The commands that find or score one plan."""

from argparse import Namespace
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from selmaint_jax import files
from selmaint_jax.cli import console
from selmaint_jax.cli.progress import search_progress, work_progress
from selmaint_jax.cli.shared import answer, load_plan, load_problem, not_written, save_plot, wrote
from selmaint_jax.evaluator import distribution, evaluation
from selmaint_jax.model import Problem, ProblemError
from selmaint_jax.report.layout.blocks import Text, View
from selmaint_jax.report.plots.analyses import plot_output_distribution
from selmaint_jax.report.plots.schedule import plot_schedule, schedule_inches
from selmaint_jax.report.views.pin_cost import pin_cost_view
from selmaint_jax.report.views.plan import evaluation_view
from selmaint_jax.report.views.result import result_view
from selmaint_jax.report.views.scores import distribution_view, monte_carlo_view
from selmaint_jax.report.words.measures import fixed_break
from selmaint_jax.report.words.verdicts import evaluation_verdict, result_verdict
from selmaint_jax.report.work_order import write_plan

if TYPE_CHECKING:
    from selmaint_jax.analysis.pin_cost import PinCost
    from selmaint_jax.solvers.result import Result

_SOLVE_FLAGS = (
    *("method", "time_limit", "gap", "seed", "width", "strategy", "device"),
    *("top", "checkpoint", "float32_screening", "scheduler"),
)
_RETIMING = "The plan's own start and end times were used. Clear them to have a job scheduled afresh."
_OUTPUTS_SHOWN = 12


def solve(args: Namespace) -> int:
    problem = load_problem(args)
    if args.out is not None:
        files.check_plan_path(args.out)
    if args.plot is not None and problem.break_.crews is None:
        raise ProblemError("--plot draws the crews' schedule, and this problem has no crews")
    result, price = _search(args, problem)
    result = replace(result, warnings=list(args.warnings))
    verdict = result_verdict(result, problem)
    data = result.to_dict() | verdict.reasons()
    if price is not None:
        price = replace(price, pinned=result)
        # The pinned result is the answer itself, so it is not repeated inside.
        data["pin_cost"] = {key: value for key, value in price.to_dict().items() if key != "pinned"}
    data = console.strict(data)
    # The answer comes first, so that a file that cannot be written loses nothing.
    answer(
        args,
        data,
        lambda: pin_cost_view(price, problem, verdict) if price else result_view(result, problem, verdict),
    )
    if result.evaluation is None:
        for path in filter(None, (args.out, args.plot)):
            not_written(path, "there is no plan")
    else:
        _write_plan_files(args, problem, result.evaluation, data)
    if args.report is not None:
        # After Ctrl-C, the user does not want to wait for a trade-off curve.
        last_search = price.free if price else result
        has_curve = last_search is not None and last_search.stopped_by != "interrupt"
        _write_report(args, problem, price or result, has_curve)
    return console.NO_ANSWER if result.plan is None else 0


def _write_report(
    args: Namespace, problem: Problem, result: "Result | PinCost | evaluation.Evaluation", has_curve: bool
) -> None:
    from selmaint_jax.report.page.write import write_report

    with work_progress("Writing the report"):
        write_report(args.report, problem, result, tradeoff=has_curve)
    wrote(args.report)


def _search(args: Namespace, problem: Problem) -> tuple["Result", "PinCost | None"]:
    """The result, and what the pins cost if there are any."""
    from selmaint_jax.solvers.solve import solve

    settings = {name: getattr(args, name) for name in _SOLVE_FLAGS}
    with search_progress(problem.objective) as progress:
        if not problem.pins:
            return solve(problem, progress=progress, **settings), None
        from selmaint_jax.analysis.pin_cost import pin_cost

        price = pin_cost(problem, progress=progress, **settings)
    return price.pinned, price


def _write_plan_files(
    args: Namespace, problem: Problem, scores: evaluation.Evaluation, summary: dict[str, Any]
) -> None:
    if args.out is not None:
        write_plan(args.out, problem, scores.plan, summary)
        wrote(args.out)
    draw = partial(plot_schedule, scores, break_duration=fixed_break(problem))
    save_plot(args, draw, schedule_inches(scores))


def evaluate(args: Namespace) -> None:
    problem = load_problem(args)
    if args.out is not None:
        files.check_plan_path(args.out)
    plan = load_plan(args, problem) or {}
    with _on_device(args.device):
        scores = evaluation.evaluate(problem, plan)
    verdict, is_tree = evaluation_verdict(scores, problem), files.is_fault_tree(args.file)
    outputs, left_out = _output_distribution(args, problem, plan, is_tree)
    sampled = None
    if args.monte_carlo is not None:
        from selmaint_jax.analysis.monte_carlo import monte_carlo

        with work_progress("Sampling"):
            sampled = monte_carlo(problem, plan, args.monte_carlo, seed=args.seed)

    def view() -> View:
        blocks = evaluation_view(scores, problem, verdict)
        has_times = any(job.keys() & {"start", "end"} for job in getattr(plan, "assignments", ()))
        if has_times and not (scores.feasible or scores.undecided):
            blocks.insert(1, Text(_RETIMING))
        if is_tree:
            blocks.append(Text(f"Probability of the top event: {scores.unreliability[-1]:.6g}"))
        if sampled is not None:
            blocks += monte_carlo_view(sampled, scores, problem)
        if (is_tree or problem.fleet is not None) and not args.distribution:
            return blocks  # in a fleet, the output of the last unit that is needed says little
        if outputs is None:
            return [
                *blocks,
                Text(f"The chance of each output is left out (--distribution tries harder): {left_out}"),
            ]
        if set(outputs.outputs) <= {0, 1} and not args.distribution:
            return blocks  # the table would only repeat the reliability
        return blocks + distribution_view(outputs, None if args.distribution else _OUTPUTS_SHOWN)

    extras = {
        "expected_output": outputs and outputs.expected,
        "output_distribution": outputs and outputs.to_dict(),
        "output_distribution_omitted": left_out,
        "monte_carlo": sampled and sampled.to_dict(),
    }
    answer(args, scores.to_dict() | verdict.reasons() | extras, view)
    if args.out is not None:
        write_plan(args.out, problem, scores.plan, console.strict(scores.to_dict()))
        wrote(args.out)
    if outputs is not None:
        save_plot(args, partial(plot_output_distribution, outputs, demand=problem.mission.levels[-1]))
    if args.report is not None:
        _write_report(args, problem, replace(scores, warnings=args.warnings), has_curve=False)


def _output_distribution(
    args: Namespace, problem: Problem, plan: Mapping[str, str], is_tree: bool
) -> tuple[distribution.OutputDistribution | None, str | None]:
    """The distribution, or else why it is left out. Unless it is asked for, it must be quick to compute."""
    if args.distribution or args.plot is not None:
        return distribution.output_distribution(problem, plan), None
    if is_tree:
        return None, "a fault tree has no outputs"
    try:
        return distribution.distribution_within(problem, plan, distribution.QUICK_CAPS), None
    except ProblemError as error:
        return None, str(error)


def _on_device(device: str | None) -> AbstractContextManager[Any]:
    if device is None:
        return nullcontext()
    from selmaint_jax.backend.devices import on_device

    return on_device(device)

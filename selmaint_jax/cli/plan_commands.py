"""The commands that find or score one plan."""

import os
from argparse import Namespace
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from selmaint_jax import files
from selmaint_jax.cli import console
from selmaint_jax.cli.progress import search_progress, work_progress
from selmaint_jax.cli.shared import answer, load_problem, save_plot, wrote
from selmaint_jax.errors import printable
from selmaint_jax.evaluator import distribution, evaluation
from selmaint_jax.model import ProblemError
from selmaint_jax.report import plan_views, result_views
from selmaint_jax.report.view import Text, View

_NO_PLAN = 1
_OUTPUTS_SHOWN = 12


def solve(args: Namespace) -> int:
    from selmaint_jax.solvers.solve import solve

    problem = load_problem(args)
    if args.out is not None:
        files.check_plan_path(args.out)
    with search_progress(problem.objective) as progress:
        result = solve(
            problem,
            args.method,
            time_limit=args.time_limit,
            gap=args.gap,
            seed=args.seed,
            width=args.width,
            strategy=args.strategy,
            top=args.top,
            checkpoint=args.checkpoint,
            device=args.device,
            float32_screening=args.float32_screening,
            scheduler=args.scheduler,
            progress=progress,
        )
    data = console.strict(result.to_dict())
    # The answer comes first, so that a file that cannot be written loses nothing.
    answer(args, data, lambda: result_views.result_view(result, problem))
    if args.out is not None and result.plan is not None:
        files.write_plan(args.out, problem, result.plan, data)
        wrote(args.out)
    elif args.out is not None:
        stale = "; the file of that name is from before" if os.path.exists(args.out) else ""
        console.tell(f"note: there is no plan, so {printable(args.out)} was not written{stale}")
    if args.report is not None:
        from selmaint_jax.report.page import write_report

        with work_progress("Writing the report"):
            write_report(args.report, problem, result, tradeoff=result.stopped_by != "interrupt")
        wrote(args.report)
    return _NO_PLAN if result.plan is None else 0


def evaluate(args: Namespace) -> None:
    problem = load_problem(args)
    plan = {} if args.plan is None else files.read_plan(args.plan, problem)
    with _on_device(args.device):
        scores = evaluation.evaluate(problem, plan)
    outputs, left_out = None, None
    if args.distribution or args.plot is not None:
        outputs = distribution.output_distribution(problem, plan)
    else:
        try:
            outputs = distribution.distribution_within(problem, plan, distribution.QUICK_CAPS)
        except ProblemError as error:
            left_out = str(error)
    sampled = None
    if args.monte_carlo is not None:
        from selmaint_jax.analysis.sampling.monte_carlo import monte_carlo

        with work_progress("Sampling"):
            sampled = monte_carlo(problem, plan, args.monte_carlo, seed=args.seed)

    def view() -> View:
        blocks = plan_views.evaluation_view(scores, problem)
        if sampled is not None:
            blocks += plan_views.monte_carlo_view(sampled, scores, problem)
        if outputs is None:
            return [*blocks, Text(f"Output distribution left out (--distribution tries harder): {left_out}")]
        return blocks + plan_views.distribution_view(outputs, None if args.distribution else _OUTPUTS_SHOWN)

    extras = {
        "expected_output": outputs and outputs.expected,
        "output_distribution": outputs and outputs.to_dict(),
        "output_distribution_omitted": left_out,
        "monte_carlo": sampled and sampled.to_dict(),
    }
    answer(args, scores.to_dict() | extras, view)
    save_plot(args, "plot_output_distribution", outputs, demand=problem.mission.levels[-1])


def _on_device(device: str | None) -> AbstractContextManager[Any]:
    if device is None:
        return nullcontext()
    from selmaint_jax.backend.devices import on_device

    return on_device(device)

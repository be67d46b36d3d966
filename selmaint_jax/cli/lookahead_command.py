"""The command that plans this break with several missions in view."""

from argparse import Namespace
from functools import partial

from selmaint_jax import files
from selmaint_jax.cli import console
from selmaint_jax.cli.progress import work_progress
from selmaint_jax.cli.shared import answer, load_problem, not_written, save_plot, wrote
from selmaint_jax.report.plots.lookahead import plot_lookahead
from selmaint_jax.report.views.lookahead import lookahead_view
from selmaint_jax.report.work_order import write_plan


def lookahead(args: Namespace) -> int:
    from selmaint_jax.analysis.lookahead.lookahead import lookahead

    problem = load_problem(args)
    if args.out is not None:
        files.check_plan_path(args.out)
    settings = {name: getattr(args, name) for name in ("method", "runs", "seed", "time_limit")}
    with work_progress("Looking ahead") as progress:
        result = lookahead(problem, args.missions, progress=progress, **settings)
    data = console.strict(result.to_dict())
    # The answer comes first, so that a file that cannot be written loses nothing.
    answer(args, data, lambda: lookahead_view(result, problem))
    if args.out is not None and result.evaluation.feasible:
        # Two other plans beside the work order would only confuse it.
        summary = {key: value for key, value in data.items() if key not in ("one_break_plan", "deferred")}
        write_plan(args.out, problem, result.plan, summary)
        wrote(args.out)
    elif args.out is not None:
        not_written(args.out, "there is no feasible plan")
    save_plot(args, partial(plot_lookahead, result))
    return 0 if result.evaluation.feasible else console.NO_ANSWER

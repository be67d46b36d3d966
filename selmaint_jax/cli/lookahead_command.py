"""The command that plans this break with several missions in view."""

import argparse
import os

from selmaint_jax.cli import arguments as flags
from selmaint_jax.cli import console, values

_NO_PLAN = 1


def add_flags(parser: argparse.ArgumentParser) -> None:
    flags.add_problem(parser)
    add = parser.add_argument
    add("--missions", type=values.whole(1), default=10, metavar="N", help="missions in view (default: 10)")
    add(
        "--method",
        type=values.one_of(("auto", "exact", "valued")),
        default="auto",
        metavar="NAME",
        help="exact, valued, or auto (default), which is exact where it can be",
    )
    add("--out", metavar="FILE", help="write this break's work order as .csv, .tsv, .xlsx, .json or .yaml")
    flags.add_plot(parser, "both policies' loss by mission")
    flags.add_time_limit(parser, "in all; an exact answer that would take longer gives way to a valued one")
    add("--runs", type=values.whole(2), metavar="N", help="of the simulation that judges a valued policy")
    flags.add_seed(parser)


def lookahead(args: argparse.Namespace) -> int:
    # Imported here, since the parser imports this module for its flags.
    from selmaint_jax import files
    from selmaint_jax.analysis.lookahead.lookahead import lookahead
    from selmaint_jax.cli.progress import work_progress
    from selmaint_jax.cli.shared import answer, load_problem, wrote
    from selmaint_jax.errors import printable
    from selmaint_jax.report.views.lookahead import lookahead_view
    from selmaint_jax.report.work_order import write_plan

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
        stale = "; the file of that name is from before" if os.path.exists(args.out) else ""
        console.tell(f"note: there is no feasible plan, so {printable(args.out)} was not written{stale}")
    if args.plot is not None:
        from selmaint_jax.report.plots.figures import save_figure
        from selmaint_jax.report.plots.lookahead import plot_lookahead

        save_figure(args.plot, lambda axes: plot_lookahead(result, axes))
        wrote(args.plot)
    return 0 if result.evaluation.feasible else _NO_PLAN

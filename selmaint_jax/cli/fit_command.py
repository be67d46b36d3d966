"""The command that fits life laws to failure records."""

import argparse
from pathlib import Path

from selmaint_jax.cli import arguments as flags
from selmaint_jax.cli import console

_NO_FIT = 1


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "file", metavar="FILE", help="a table of lives (time, event) or a dated log (name, type, date, event)"
    )
    flags.add_json(parser)
    laws = "weibull (default), exponential, lognormal, gamma, normal, gompertz or loglogistic"
    add("--law", default="weibull", metavar="NAME", help=laws)
    add("--no-compare", dest="compare", action="store_false", help="do not fit and rank the other laws")
    add("--out", metavar="FILE", help="write the laws as a Lives sheet: .csv, .tsv or .xlsx")
    flags.add_plot(parser, "the probability plot")
    add(
        "--column",
        action="append",
        default=[],
        metavar="OURS=THEIRS",
        help="your heading for one of our columns",
    )
    add("--ignore-column", action="append", metavar="HEADING", help="leave this column unread")
    add = parser.add_argument_group("for a dated log").add_argument
    add("--as-of", metavar="DATE", help="the day up to which the log is complete, as 2025-06-30")
    add("--dates", metavar="dmy|mdy|ymd", help="the order of day, month and year in the dates")
    add("--hours-per-day", type=flags.number, metavar="HOURS", help="running hours in a calendar day")


def fit(args: argparse.Namespace) -> int:
    # Imported here, since the parser imports this module for its flags.
    from selmaint_jax.analysis.fitting.fit import fit
    from selmaint_jax.cli.progress import work_progress
    from selmaint_jax.cli.shared import answer, check_outputs, wrote
    from selmaint_jax.errors import shown
    from selmaint_jax.files.lives_sheet import check_lives_path, write_lives
    from selmaint_jax.report.fit_views import fits_view

    check_outputs(args)
    if args.out is not None:
        check_lives_path(args.out)
    columns: dict[str, list[str]] = {}
    for ours, _, theirs in (text.partition("=") for text in args.column):
        columns.setdefault(ours, []).append(theirs)
    settings = {"columns": columns, "ignore_columns": args.ignore_column, "date_order": args.dates}
    settings |= {"as_of": args.as_of, "hours_per_day": args.hours_per_day}
    with work_progress("Fitting"):
        found = fit(args.file, args.law, compare=args.compare, **settings)
    answer(args, found.to_dict(), lambda: fits_view(found))
    # Records that name no type are taken to be named for it.
    laws = {one.type or Path(args.file).stem: one.parameters for one in found.fits if one.parameters}
    if args.out is not None and laws:
        write_lives(args.out, args.law, laws)
        wrote(args.out)
        if left_out := [shown(one.type) for one in found.fits if one.parameters is None]:
            console.tell(f"note: it leaves out the types that have no fit: {', '.join(left_out)}")
    elif args.out is not None:
        console.tell("note: there is no fit, so --out was not written")
    if args.plot is not None:
        from selmaint_jax.report.figures import save_figure
        from selmaint_jax.report.fit_plot import plot_fit

        save_figure(args.plot, lambda axes: plot_fit(found, axes))
        wrote(args.plot)
    return 0 if laws else _NO_FIT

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
    flags.add_table_flags(parser)


def fit(args: argparse.Namespace) -> int:
    # Imported here, since the parser imports this module for its flags.
    from selmaint_jax.analysis.fitting.fit import fit
    from selmaint_jax.cli.progress import work_progress
    from selmaint_jax.cli.shared import answer, check_outputs, wrote
    from selmaint_jax.errors import shown
    from selmaint_jax.files.records.lives_sheet import check_lives_path, write_lives
    from selmaint_jax.report.views.fits import fits_view

    check_outputs(args)
    if args.out is not None:
        check_lives_path(args.out)
    with work_progress("Fitting"):
        found = fit(args.file, args.law, compare=args.compare, **flags.table_settings(args))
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
        from selmaint_jax.report.plots.figures import save_figure
        from selmaint_jax.report.plots.fits import plot_fit

        save_figure(args.plot, lambda axes: plot_fit(found, axes))
        wrote(args.plot)
    return 0 if laws else _NO_FIT

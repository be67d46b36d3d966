"""The command that fits life laws to failure records."""

from argparse import Namespace
from functools import partial
from pathlib import Path

from selmaint_jax.analysis.fitting.fit import fit as fit_laws
from selmaint_jax.cli import console
from selmaint_jax.cli.common_flags import table_settings
from selmaint_jax.cli.progress import work_progress
from selmaint_jax.cli.shared import answer, check_outputs, not_written, save_plot, wrote
from selmaint_jax.errors import shown
from selmaint_jax.files.records.lives_sheet import check_lives_path, write_lives
from selmaint_jax.report.plots.fits import plot_fit
from selmaint_jax.report.views.fits import fits_view


def fit(args: Namespace) -> int:
    check_outputs(args)
    if args.out is not None:
        check_lives_path(args.out)
    with work_progress("Fitting"):
        found = fit_laws(args.file, args.law, compare=args.compare, **table_settings(args))
    answer(args, found.to_dict(), lambda: fits_view(found))
    # Records without a type take the file's name as theirs.
    laws = {one.type or Path(args.file).stem: one.parameters for one in found.fits if one.parameters}
    if args.out is not None and laws:
        write_lives(args.out, args.law, laws)
        wrote(args.out)
        if left_out := [shown(one.type) for one in found.fits if one.parameters is None]:
            console.tell(f"note: these types have no fit, and were left out: {', '.join(left_out)}")
    elif args.out is not None:
        not_written(args.out, "there is no fit")
    save_plot(args, partial(plot_fit, found))
    return 0 if laws else console.NO_ANSWER

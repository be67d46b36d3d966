"""The `selmaint` command. Each command imports the library only once it runs, so `--help` is instant."""

import gc
import importlib
import warnings
from collections.abc import Sequence

from selmaint_jax.cli import console
from selmaint_jax.cli.cache import enable_compilation_cache
from selmaint_jax.cli.parser import build_parser

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    try:
        return _run(argv)
    except SystemExit as stop:  # argparse, after --help or a usage error
        return int(stop.code or 0)
    except KeyboardInterrupt:
        console.tell("Interrupted.")
        return console.INTERRUPTED
    finally:
        console.flush()
        if argv is None:  # the process ends here, and a last search for garbage would only delay that
            gc.freeze()


def _run(argv: Sequence[str] | None) -> int:
    parser = build_parser()
    args = parser.parse_args(argv)
    if args.command is None:
        console.tell(parser.format_help().rstrip())
        return console.BAD_INPUT
    from selmaint_jax.backend.memory import explaining_full_device
    from selmaint_jax.model import ProblemError, ProblemWarning

    if args.module != "file_commands":
        enable_compilation_cache()
    command = getattr(importlib.import_module(f"{__name__}.{args.module}"), args.command)
    with warnings.catch_warnings():
        warnings.simplefilter("always", ProblemWarning)
        args.warnings = []
        warnings.showwarning = console.warning_printer(args.warnings)
        try:
            with explaining_full_device():
                return command(args) or 0
        except (ProblemError, console.OutputError) as error:
            console.tell("\n".join(f"error: {line}" for line in str(error).split("\n")))
        except MemoryError:
            console.tell(
                "error: out of memory; lower --runs, --monte-carlo or --width, or use a larger machine"
            )
        return console.BAD_INPUT

"""Every command and its flags."""

import argparse
from typing import Any

from selmaint_jax.cli import arguments as flags
from selmaint_jax.cli import console, fit_command, lookahead_command, values

_EPILOG = """\
first steps:
  selmaint example pump-station
  selmaint solve pump-station.yaml

exit status: 0 done; 1 no plan, or no fit, to give; 2 bad input or usage"""


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        console.say(f"selmaint {version('selmaint-jax')}")
        parser.exit()


def build_parser() -> argparse.ArgumentParser:
    """A command is the function of its name in the module given here."""
    parser = flags.Parser(
        prog="selmaint",
        description="Choose which components get which maintenance in a break that is too short for all.",
        epilog=_EPILOG,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", title="commands", metavar="COMMAND")
    for name, module, add_flags, summary in (
        ("solve", "plan_commands", _solve, "find the best plan, with a proof or a gap"),
        ("evaluate", "plan_commands", _evaluate, "score a given plan, or doing nothing"),
        ("explain", "analysis_commands", _explain, "show what each action of a plan is worth"),
        (
            "tradeoff",
            "analysis_commands",
            _tradeoff,
            "trace the best plan against break, budget or a crew's size",
        ),
        ("sweep", "analysis_commands", _sweep, "trace the best plan against mission or demand"),
        ("simulate", "analysis_commands", _simulate, "play many missions, with a planned break before each"),
        ("lookahead", "lookahead_command", lookahead_command.add_flags, "plan with several missions in view"),
        ("bound", "analysis_commands", _bound, "give a value that no plan beats, and shadow prices"),
        ("compare", "analysis_commands", _compare, "run several methods on one problem"),
        ("fit", "fit_command", fit_command.add_flags, "fit life laws to failure records"),
        ("validate", "file_commands", flags.add_problem, "check a problem, and show how it was understood"),
        ("example", "file_commands", _example, "list the examples, or write out one or a table template"),
        (
            "convert",
            "file_commands",
            _convert,
            "write any problem as a problem file or as sheets",
        ),
        ("schema", "file_commands", flags.add_json, "print the JSON Schema of problem files"),
    ):
        command = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        command.set_defaults(module=module)
        add_flags(command)
    return parser


def _solve(parser: argparse.ArgumentParser) -> None:
    flags.add_problem(parser)
    add = parser.add_argument
    add("--out", metavar="FILE", help="write the work order as .csv, .tsv, .xlsx, .json or .yaml")
    add("--report", metavar="FILE", help="write a self-contained .html page")
    flags.add_plot(parser, "the crews' schedule")
    flags.add_method(parser)
    flags.add_time_limit(parser, "then give the best plan so far (default: 60 for auto, else none)")
    add("--gap", type=values.number, default=0.0, help="stop once proven within this fraction of the best")
    flags.add_seed(parser)
    flags.add_device(parser)
    add("--width", type=values.whole(1), metavar="N", help="the partial plans that beam keeps")
    add(
        "--strategy",
        type=values.one_of(("depth-first", "best-first")),
        default="depth-first",
        metavar="NAME",
        help="of branch-and-bound: depth-first (default) or best-first",
    )
    add = parser.add_argument_group("exhaustive search").add_argument
    add("--top", type=values.whole(1), default=1, metavar="K", help="keep the K best plans")
    add("--checkpoint", metavar="FILE", help="save progress here, and resume from it")
    add("--float32-screening", action="store_true", help="screen in float32 first; the answer is unchanged")
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler on a trusted network")


def _evaluate(parser: argparse.ArgumentParser) -> None:
    flags.add_problem(parser)
    flags.add_plan(parser, "do nothing")
    add = parser.add_argument
    add("--report", metavar="FILE", help="write a self-contained .html page")
    add("--out", metavar="FILE", help="write this plan as a work order, with fresh times and totals")
    add("--monte-carlo", type=values.whole(1), metavar="N", help="check the result by sampling N missions")
    flags.add_seed(parser)
    flags.add_device(parser)
    add("--distribution", action="store_true", help="give the whole output distribution, even a large one")
    flags.add_plot(parser, "the output distribution")


def _explain(parser: argparse.ArgumentParser) -> None:
    flags.add_problem(parser)
    flags.add_plan(parser, "solve for the best")
    flags.add_time_limit(parser, "for finding the plan (default: 60)")
    parser.add_argument(
        "--rows", type=values.whole(1), default=15, metavar="N", help="per table (default: 15)"
    )
    flags.add_plot(parser, "the worth of each action")


def _tradeoff(parser: argparse.ArgumentParser) -> None:
    flags.add_problem(parser)
    add = parser.add_argument
    add(
        "--over",
        default="time",
        metavar="LIMIT",
        help="time (or break; default), cost (or budget), a resource, or a crew for its size",
    )
    add(
        "--up-to",
        type=values.number,
        metavar="AMOUNT",
        help="the curve's end (default: as far as more helps)",
    )
    add("--target", type=values.share, metavar="R", help="find the least limit that reaches this reliability")
    flags.add_time_limit(parser, "then give a partial curve (default: 30)")
    flags.add_plot(parser, "the curve")


def _sweep(parser: argparse.ArgumentParser) -> None:
    flags.add_problem(parser)
    add = parser.add_argument
    kinds = values.one_of(("mission", "demand"))
    add("--over", type=kinds, default="mission", metavar="WHAT", help="mission (default) or demand")
    add(
        "--values",
        type=values.numbers,
        metavar="LIST",
        help="a comma list (default: around the problem's own)",
    )
    add("--target", type=values.share, metavar="R", help="find the largest value that keeps this reliability")
    flags.add_time_limit(parser, "for all values together (default: 30)")
    flags.add_plot(parser, "the curve")


def _simulate(parser: argparse.ArgumentParser) -> None:
    flags.add_problem(parser, several_breaks=True)
    add = parser.add_argument
    add("--missions", type=values.whole(1), default=10, metavar="N", help="missions in a run (default: 10)")
    add("--runs", type=values.whole(1), default=200, metavar="N", help="independent runs (default: 200)")
    flags.add_seed(parser)
    flags.add_method(parser)
    add(
        "--policy",
        type=values.one_of(("one_break", "lookahead")),
        default="one_break",
        metavar="NAME",
        help="one_break plans each break by itself (default); lookahead plans for all the missions left",
    )
    flags.add_time_limit(parser, "for planning one break, or for making the lookahead policy")
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler on a trusted network")
    flags.add_plot(parser, "reliability by mission, a line for each break length,")


def _bound(parser: argparse.ArgumentParser) -> None:
    flags.add_problem(parser)
    flags.add_time_limit(parser, "then give the bound so far, which is still valid")


def _compare(parser: argparse.ArgumentParser) -> None:
    flags.add_problem(parser)
    text = f"a comma list from {', '.join(flags.METHODS)} (default: all)"
    parser.add_argument("--methods", type=values.methods, metavar="LIST", help=text)
    flags.add_time_limit(parser, "for each method (default: 10)")
    flags.add_seed(parser)


def _example(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="an example, 'template' or 'workbook'")
    _add_out(parser, "where to write it, or - to print it (default: here, under its own name)")
    flags.add_json(parser)


def _convert(parser: argparse.ArgumentParser) -> None:
    flags.add_problem(parser)
    _add_out(parser, "a .yaml, .json or .xlsx file, or a folder for CSV sheets (default: print it)")


def _add_out(parser: argparse.ArgumentParser, text: str) -> None:
    parser.add_argument("--out", metavar="FILE", help=text)
    parser.add_argument("--force", action="store_true", help="replace the file if it exists")

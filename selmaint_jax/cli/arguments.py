"""The parser, and the flags that several commands share."""

import argparse
import re
import sys
from collections.abc import Callable
from typing import Any, NoReturn

from selmaint_jax.cli import console
from selmaint_jax.cli.values import (
    budget_item,
    near_miss,
    number,
    numbers,
    one_of,
    one_or_more_numbers,
    one_or_more_shares,
    pair,
    seconds,
    whole,
)
from selmaint_jax.solvers.methods import METHODS

OBJECTIVES = ("max_reliability", "min_cost", "min_time", "min_total_cost", "max_ready")


class Parser(argparse.ArgumentParser):
    """Usage errors are short, and suggest the near miss."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **settings)

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        parsed, extra = super().parse_known_args(args, namespace)
        known = [flag for action in self._actions for flag in action.option_strings]
        if flags := [word.partition("=")[0] for word in extra if re.match(r"--|-[a-zA-Z]", word)]:
            begun = [flag for flag in known if flag.lstrip("-").startswith(flags[0].lstrip("-"))]
            hint = f"; did you mean {' or '.join(map(repr, begun))}?" if 0 < len(begun) <= 3 else ""
            self.error(f"unknown option {flags[0]!r}{hint or near_miss(flags[0], known)}")
        if extra:
            takes = {"--plan": "a plan", "--out": "a file to write"}
            hint = "".join(f"; {what} goes after {flag}" for flag, what in takes.items() if flag in known)
            self.error(f"unexpected argument {extra[0]!r}{hint}")
        return parsed, extra

    def error(self, message: str) -> NoReturn:
        console.tell(f"error: {message}\nSee '{self.prog} --help'.")
        sys.exit(2)


def add_table_flags(parser: argparse.ArgumentParser) -> Callable[..., object]:
    """Returns the function that adds a flag to their group."""
    add = parser.add_argument_group("reading tables").add_argument
    text = "take the column headed THEIRS as OURS; may be repeated"
    add("--column", type=pair("OURS=THEIRS"), action="append", metavar="OURS=THEIRS", help=text)
    add("--ignore-column", action="append", metavar="HEADING", help="leave it unread; may be repeated")
    add("--dates", type=one_of(("dmy", "mdy", "ymd")), metavar="ORDER", help="dmy, mdy or ymd")
    add("--as-of", metavar="DATE", help="the day up to which ages are counted")
    add("--hours-per-day", type=number, metavar="N", help="the running hours in a day")
    return add


def column_settings(args: argparse.Namespace) -> dict[str, Any]:
    columns: dict[str, list[str]] = {}
    for ours, _, theirs in (text.partition("=") for text in args.column or ()):
        columns.setdefault(ours, []).append(theirs)
    return {"columns": columns or None, "ignore_columns": args.ignore_column}


def table_settings(args: argparse.Namespace) -> dict[str, Any]:
    """The flags of `add_table_flags`, as the arguments of `load`."""
    calendar = {"date_order": args.dates, "as_of": args.as_of, "hours_per_day": args.hours_per_day}
    return column_settings(args) | calendar


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object and nothing else")


def add_problem(parser: argparse.ArgumentParser, *, several_breaks: bool = False) -> None:
    parser.add_argument("file", metavar="FILE", help="a problem file, table, workbook, folder or fault tree")
    add_json(parser)
    add = parser.add_argument_group("in place of the file's settings").add_argument
    add("--state", metavar="FILE", help="today's ages and conditions, laid over the problem")
    add("--mission", type=number, metavar="LENGTH", help="the mission's length")
    if several_breaks:
        add(
            "--break",
            dest="breaks",
            type=numbers,
            metavar="LENGTH",
            help="the break's length, or a comma list",
        )
    else:
        add("--break", dest="break_duration", type=number, metavar="LENGTH", help="the break's length")
    add(
        "--budget",
        type=budget_item,
        action="append",
        metavar="[NAME=]AMOUNT",
        help="the limit on cost, or on a named resource; may be repeated",
    )
    add("--demand", type=one_or_more_numbers, metavar="OUTPUT", help="the demand, or a comma list of levels")
    add("--min-reliability", type=one_or_more_shares, metavar="R", help="a floor, or one for each level")
    add("--objective", type=one_of(OBJECTIVES), metavar="NAME", help=", ".join(OBJECTIVES))
    add("--failure-cost", type=number, metavar="COST", help="of a failed mission, for min_total_cost")
    text = "force an action, or forbid any with =none; may be repeated"
    add("--pin", type=pair("COMPONENT=ACTION"), action="append", metavar="COMPONENT=ACTION", help=text)
    add = parser.add_argument_group("for an Open-PSA fault tree (.xml)").add_argument
    add("--tasks", metavar="FILE", help="a table of actions on its basic events, like a workbook's Tasks")
    add("--top-event", metavar="GATE", help="the system's failure (default: the one gate that no other uses)")
    add_to_tables = add_table_flags(parser)
    add_to_tables("--skip-unknown", action="store_true", help="skip rows of --state for unknown components")


def add_method(parser: argparse.ArgumentParser) -> None:
    text = f"{', '.join(METHODS)} (default: auto)"
    parser.add_argument("--method", type=one_of(METHODS), default="auto", metavar="NAME", help=text)


def add_time_limit(parser: argparse.ArgumentParser, text: str) -> None:
    parser.add_argument("--time-limit", type=seconds, metavar="SECONDS", help=text)


def add_seed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=whole(0), default=0, metavar="N", help="of random draws (default: 0)")


def add_device(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--device", type=one_of(("cpu", "gpu")), metavar="cpu|gpu", help="where JAX computes")


def add_plot(parser: argparse.ArgumentParser, what: str) -> None:
    parser.add_argument("--plot", metavar="FILE", help=f"draw {what} as .png, .svg or .pdf")


def add_plan(parser: argparse.ArgumentParser, default: str) -> None:
    text = f"a work order, a {{component: action}} file, or the JSON of solve (default: {default})"
    parser.add_argument("--plan", metavar="FILE", help=text)

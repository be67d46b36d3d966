"""The flags that several commands share."""

import argparse
from collections.abc import Callable
from typing import Any

from selmaint_jax.cli.values import (
    budget_item,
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

_OBJECTIVES = ("max_reliability", "min_cost", "min_time", "min_total_cost", "max_ready")


def add_table_flags(parser: argparse.ArgumentParser) -> Callable[..., object]:
    """Add the flags for reading tables, and return the function that adds more to their group."""
    add = parser.add_argument_group("reading tables").add_argument
    text = 'read the column headed THEIRS as OURS, such as age="Running hours"; may be repeated'
    add("--column", type=pair("OURS=THEIRS"), action="append", metavar="OURS=THEIRS", help=text)
    add(
        "--ignore-column", action="append", metavar="HEADING", help="do not read this column; may be repeated"
    )
    add(
        "--dates",
        type=one_of(("dmy", "mdy", "ymd")),
        metavar="ORDER",
        help="the order of day, month and year: dmy, mdy or ymd",
    )
    add("--as-of", metavar="DATE", help="count ages from dates up to this day, such as 2026-03-31")
    add("--hours-per-day", type=number, metavar="N", help="running hours in a day, to turn dates into ages")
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
    add = parser.add_argument_group("overriding the file's settings").add_argument
    add("--state", metavar="FILE", help="a file of today's ages and conditions")
    add("--mission", type=number, metavar="LENGTH", help="the running time until the next break")
    text = "the time there is for the work"
    if several_breaks:
        add(
            "--break", dest="breaks", type=numbers, metavar="LENGTH", help=f"{text}, or several, such as 8,12"
        )
    else:
        add("--break", dest="break_duration", type=number, metavar="LENGTH", help=text)
    text = "the limit on cost, or on a named resource; may be repeated"
    add("--budget", type=budget_item, action="append", metavar="[NAME=]AMOUNT", help=text)
    text = "the output that the system must give, or several levels, such as 450,900"
    add("--demand", type=one_or_more_numbers, metavar="OUTPUT", help=text)
    text = "the least reliability allowed, such as 0.95 or 95%%; or one for each demand level"
    add("--min-reliability", type=one_or_more_shares, metavar="R", help=text)
    add("--objective", type=one_of(_OBJECTIVES), metavar="NAME", help=f"one of {', '.join(_OBJECTIVES)}")
    text = "what a failed mission costs; --objective min_total_cost weighs it against the work"
    add("--failure-cost", type=number, metavar="COST", help=text)
    text = "force an action, or forbid any with COMPONENT=none; may be repeated"
    add("--pin", type=pair("COMPONENT=ACTION"), action="append", metavar="COMPONENT=ACTION", help=text)
    add = parser.add_argument_group("for an Open-PSA fault tree (.xml)").add_argument
    add("--tasks", metavar="FILE", help="a table of actions on its basic events, like a workbook's Tasks")
    text = "the gate that means the system's failure (default: the one that no other uses)"
    add("--top-event", metavar="GATE", help=text)
    add_to_tables = add_table_flags(parser)
    add_to_tables("--skip-unknown", action="store_true", help="skip rows of --state for unknown components")


def add_method(parser: argparse.ArgumentParser, purpose: str) -> None:
    text = f"{purpose}: {', '.join(METHODS)} (default: auto)"
    parser.add_argument("--method", type=one_of(METHODS), default="auto", metavar="NAME", help=text)


def add_time_limit(parser: argparse.ArgumentParser, text: str) -> None:
    parser.add_argument("--time-limit", type=seconds, metavar="SECONDS", help=text)


def add_seed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seed", type=whole(0), default=0, metavar="N", help="the seed for random draws (default: 0)"
    )


def add_device(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--device",
        type=one_of(("cpu", "gpu")),
        metavar="cpu|gpu",
        help="where JAX computes (default: its own choice)",
    )


def add_plot(parser: argparse.ArgumentParser, what: str) -> None:
    parser.add_argument("--plot", metavar="FILE", help=f"draw {what} as .png, .svg or .pdf")


def add_report(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--report", metavar="FILE", help="write a report to print or hand on, as one .html file"
    )


def add_scheduler(group: argparse._ActionsContainer) -> None:
    text = "spread the work over the Dask cluster at this address; use a trusted network only"
    group.add_argument("--scheduler", metavar="ADDRESS", help=text)


def add_plan(parser: argparse.ArgumentParser, default: str) -> None:
    text = f"a work order, a {{component: action}} file, or the JSON of solve (default: {default})"
    parser.add_argument("--plan", metavar="FILE", help=text)

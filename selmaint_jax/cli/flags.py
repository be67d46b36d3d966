"""Each command's flags, added by the function of its name."""

from argparse import ArgumentParser

from selmaint_jax.cli import common_flags as common
from selmaint_jax.cli import values
from selmaint_jax.solvers.methods import METHODS

_ORDER_FORMATS = ".xlsx, .csv, .tsv, .json or .yaml"


def solve(parser: ArgumentParser) -> None:
    common.add_problem(parser)
    add = parser.add_argument
    add("--out", metavar="FILE", help=f"write the work order as {_ORDER_FORMATS}")
    common.add_report(parser)
    common.add_plot(parser, "the crews' schedule")
    common.add_method(parser, "how to search")
    common.add_time_limit(parser, "stop then, with the best plan so far (default: 60 for auto, else none)")
    text = "stop once the plan is proven this close to the best; 0.01 is 1%% (default: 0)"
    add("--gap", type=values.number, default=0.0, metavar="FRACTION", help=text)
    common.add_seed(parser)
    common.add_device(parser)
    add(
        "--width",
        type=values.whole(1),
        metavar="N",
        help="for --method beam: how many partial plans it keeps",
    )
    orders = values.one_of(("depth-first", "best-first"))
    text = "for --method branch-and-bound: depth-first (default) or best-first"
    add("--strategy", type=orders, default="depth-first", metavar="NAME", help=text)
    exhaustive = parser.add_argument_group("exhaustive search (with any of these, auto scores every plan)")
    add = exhaustive.add_argument
    add("--top", type=values.whole(1), default=1, metavar="K", help="list the K best plans")
    add("--checkpoint", metavar="FILE", help="save progress here, and resume from it")
    add("--float32-screening", action="store_true", help="screen in float32 first; the answer is unchanged")
    common.add_scheduler(exhaustive)


def evaluate(parser: ArgumentParser) -> None:
    common.add_problem(parser)
    common.add_plan(parser, "do nothing")
    common.add_report(parser)
    add = parser.add_argument
    add("--out", metavar="FILE", help="write this plan as a work order, with fresh times and totals")
    add("--monte-carlo", type=values.whole(1), metavar="N", help="check the result by sampling N missions")
    common.add_seed(parser)
    common.add_device(parser)
    add("--distribution", action="store_true", help="list the chance of every output, however many there are")
    common.add_plot(parser, "the chance of each output")


def explain(parser: ArgumentParser) -> None:
    common.add_problem(parser)
    common.add_plan(parser, "solve for the best")
    common.add_time_limit(parser, "the most time for finding the plan (default: 60)")
    text = "the most rows in each table (default: 15)"
    parser.add_argument("--rows", type=values.whole(1), default=15, metavar="N", help=text)
    common.add_plot(parser, "the worth of each action")


def tradeoff(parser: ArgumentParser) -> None:
    common.add_problem(parser)
    add = parser.add_argument
    text = "what to vary: time or break (default), cost or budget, a resource's name, or a crew's name"
    add("--over", default="time", metavar="LIMIT", help=text)
    text = "the largest limit to try (default: until more no longer helps)"
    add("--up-to", type=values.number, metavar="AMOUNT", help=text)
    text = "find the least limit that reaches this reliability, such as 0.95 or 95%%"
    add("--target", type=values.share, metavar="R", help=text)
    common.add_time_limit(parser, "stop then, with the points found so far (default: 30)")
    common.add_plot(parser, "the curve")


def sweep(parser: ArgumentParser) -> None:
    common.add_problem(parser)
    add = parser.add_argument
    kinds = values.one_of(("mission", "demand"))
    add(
        "--over",
        type=kinds,
        default="mission",
        metavar="WHAT",
        help="what to vary: mission (default) or demand",
    )
    text = "the values to try, such as 50,100,200 (default: some around the problem's own)"
    add("--values", type=values.numbers, metavar="LIST", help=text)
    text = "find the largest value that keeps this reliability, such as 0.95 or 95%%"
    add("--target", type=values.share, metavar="R", help=text)
    common.add_time_limit(parser, "the most time for all values together (default: 30)")
    common.add_plot(parser, "the curve")


def simulate(parser: ArgumentParser) -> None:
    common.add_problem(parser, several_breaks=True)
    add = parser.add_argument
    add("--missions", type=values.whole(1), default=10, metavar="N", help="missions in a run (default: 10)")
    add("--runs", type=values.whole(1), default=200, metavar="N", help="independent runs (default: 200)")
    common.add_seed(parser)
    common.add_method(parser, "how to plan each break")
    policies = values.one_of(("one_break", "lookahead"))
    text = "one_break plans each break by itself (default); lookahead plans for all the missions left"
    add("--policy", type=policies, default="one_break", metavar="NAME", help=text)
    common.add_time_limit(parser, "the most time for planning one break, or for making the lookahead policy")
    common.add_scheduler(parser)
    common.add_plot(parser, "the reliability by mission")


def lookahead(parser: ArgumentParser) -> None:
    common.add_problem(parser)
    add = parser.add_argument
    add(
        "--missions", type=values.whole(1), default=10, metavar="N", help="missions to plan for (default: 10)"
    )
    text = (
        "exact proves the best policy, for small plants; valued learns a good one, for any; "
        "auto (default) is exact where it can be"
    )
    add(
        "--method", type=values.one_of(("auto", "exact", "valued")), default="auto", metavar="NAME", help=text
    )
    add("--out", metavar="FILE", help=f"write this break's work order as {_ORDER_FORMATS}")
    common.add_plot(parser, "each mission's loss, with and without looking ahead,")
    common.add_time_limit(parser, "the most time in all; auto turns to valued if exact would take longer")
    add("--runs", type=values.whole(2), metavar="N", help="the simulated runs that measure a valued policy")
    common.add_seed(parser)


def bound(parser: ArgumentParser) -> None:
    common.add_problem(parser)
    common.add_time_limit(parser, "stop then, with a looser bound that is still valid")


def compare(parser: ArgumentParser) -> None:
    common.add_problem(parser)
    text = f"some of {', '.join(METHODS)}, with commas between (default: all)"
    parser.add_argument("--methods", type=values.methods, metavar="LIST", help=text)
    common.add_time_limit(parser, "the most time for each method (default: 10)")
    common.add_seed(parser)


def fit(parser: ArgumentParser) -> None:
    add = parser.add_argument
    text = "a table of lives (columns time, event) or a dated log (columns name, type, date, event)"
    add("file", metavar="FILE", help=text)
    common.add_json(parser)
    laws = "weibull (default), exponential, lognormal, gamma, normal, gompertz or loglogistic"
    add("--law", default="weibull", metavar="NAME", help=laws)
    add("--no-compare", dest="compare", action="store_false", help="do not fit and rank the other laws")
    add("--out", metavar="FILE", help="write the laws as a workbook's Lives sheet: .xlsx, .csv or .tsv")
    common.add_plot(parser, "the probability plot")
    common.add_table_flags(parser)


def example(parser: ArgumentParser) -> None:
    text = "an example's name, 'template' or 'workbook' (default: list them)"
    parser.add_argument("name", nargs="?", metavar="NAME", help=text)
    _add_out(parser, "where to write it, or - to print it (default: here, under its own name)")
    common.add_json(parser)


def convert(parser: ArgumentParser) -> None:
    common.add_problem(parser)
    _add_out(parser, "a .yaml, .json or .xlsx file, or a folder for CSV sheets (default: print it)")


def _add_out(parser: ArgumentParser, text: str) -> None:
    parser.add_argument("--out", metavar="FILE", help=text)
    parser.add_argument("--force", action="store_true", help="replace the file if it exists")

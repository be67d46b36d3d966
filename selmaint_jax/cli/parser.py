"""The list of commands, and a parser whose usage errors are short."""

import argparse
import re
import sys
from typing import Any, NoReturn

from selmaint_jax.cli import common_flags, console, flags
from selmaint_jax.cli.values import near_miss

_EPILOG = """\
first steps:
  selmaint example pump-station
  selmaint solve pump-station.yaml

exit status: 0 done; 1 no plan or no fit was found; 2 bad input or usage"""

# The name; the module whose function of that name runs it; what adds its flags; its line in the help.
_COMMANDS = (
    ("solve", "plan_commands", flags.solve, "find the best plan, and prove it or say how close it is"),
    ("evaluate", "plan_commands", flags.evaluate, "score a plan of your own, or doing nothing"),
    ("explain", "analysis_commands", flags.explain, "show what each action of a plan is worth"),
    ("tradeoff", "analysis_commands", flags.tradeoff, "show what more time, money or crew members would buy"),
    ("sweep", "analysis_commands", flags.sweep, "find the best plan for each mission length or demand"),
    ("simulate", "analysis_commands", flags.simulate, "play many missions, with a planned break before each"),
    ("lookahead", "lookahead_command", flags.lookahead, "plan this break with several missions in view"),
    ("bound", "analysis_commands", flags.bound, "give a value that no plan beats, and each limit's price"),
    ("compare", "analysis_commands", flags.compare, "run several methods on one problem"),
    ("fit", "fit_command", flags.fit, "fit life laws to failure records"),
    (
        "validate",
        "file_commands",
        common_flags.add_problem,
        "check a problem, and show how it was understood",
    ),
    ("example", "file_commands", flags.example, "list the examples and templates, or write one out"),
    ("convert", "file_commands", flags.convert, "write any problem as YAML, JSON, a workbook or CSV sheets"),
    ("schema", "file_commands", common_flags.add_json, "print the JSON Schema of problem files"),
)
_OPERANDS = {"example": " [NAME]", "schema": ""}  # every other command takes a file


class _Parser(argparse.ArgumentParser):
    """Usage errors are short, and suggest the near miss."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **settings)

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        parsed, extra = super().parse_known_args(args, namespace)
        known = [flag for action in self._actions for flag in action.option_strings]
        if unknown := [word.partition("=")[0] for word in extra if re.match(r"--|-[a-zA-Z]", word)]:
            begun = [flag for flag in known if flag.lstrip("-").startswith(unknown[0].lstrip("-"))]
            hint = f"; did you mean {' or '.join(map(repr, begun))}?" if 0 < len(begun) <= 3 else ""
            self.error(f"unknown option {unknown[0]!r}{hint or near_miss(unknown[0], known)}")
        if extra:
            takes = {"--plan": "a plan", "--out": "a file to write"}
            hint = "".join(f"; {what} goes after {flag}" for flag, what in takes.items() if flag in known)
            self.error(f"unexpected argument {extra[0]!r}{hint}")
        return parsed, extra

    def error(self, message: str) -> NoReturn:
        console.tell(f"error: {message}\nSee '{self.prog} --help'.")
        sys.exit(console.BAD_INPUT)


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        console.say(f"selmaint {version('selmaint-jax')}")
        parser.exit()


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="selmaint",
        description="Choose the maintenance to do in a break that is too short for all of it.",
        epilog=_EPILOG,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", title="commands", metavar="COMMAND")
    for name, module, add_flags, summary in _COMMANDS:
        command = commands.add_parser(
            name,
            help=summary,
            usage=f"%(prog)s{_OPERANDS.get(name, ' FILE')} [options]",
            description=f"{summary[0].upper()}{summary[1:]}.",
        )
        command.set_defaults(module=module)
        add_flags(command)
    return parser

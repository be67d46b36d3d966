"""What the commands share: reading the problem, guarding files, and printing the answer."""

import os
import warnings
from argparse import Namespace
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from selmaint_jax import examples, files
from selmaint_jax.cli import console
from selmaint_jax.cli.common_flags import column_settings, table_settings
from selmaint_jax.cli.pins import pins_of
from selmaint_jax.errors import printable, shown
from selmaint_jax.files.atomic import check_writable
from selmaint_jax.files.formats import checked_suffix, is_folder
from selmaint_jax.model import Problem, ProblemError
from selmaint_jax.report.layout.blocks import View, with_warnings
from selmaint_jax.report.layout.terminal import as_text
from selmaint_jax.report.plots.figures import INCHES, save_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_INPUTS = {"file": "the problem", "state": "--state", "tasks": "--tasks", "plan": "--plan"}
_OUTPUTS = ("out", "report", "plot", "checkpoint")
_SUFFIXES = {"report": (".html", ".htm"), "plot": (".png", ".svg", ".pdf")}


def load_problem(args: Namespace, **instead: Any) -> Problem:
    """Check the output paths, so that no long run is wasted, and read the problem under its flags."""
    check_outputs(args)
    if not os.path.exists(args.file):
        _point_to_example(args.file)
    budget: dict[str, float] = {}
    for name, amount in args.budget or ():
        if name in budget:
            raise ProblemError(f"--budget gives {shown(name)} twice")
        budget[name] = amount
    settings = {
        "state": args.state,
        "mission": args.mission,
        "break_duration": getattr(args, "break_duration", None),
        "budget": budget or None,
        "demand": args.demand,
        "min_reliability": args.min_reliability,
        "objective": args.objective,
        "failure_cost": args.failure_cost,
        "tasks": args.tasks,
        "top_event": args.top_event,
        "skip_unknown": args.skip_unknown,
        **table_settings(args),
        **instead,
    }

    def unpinned() -> Problem:
        with warnings.catch_warnings(action="ignore"):  # the second reading gives them
            return files.load(args.file, **settings)

    return files.load(args.file, pins=pins_of(args.pin or (), unpinned), **settings)


def load_plan(args: Namespace, problem: Problem) -> dict[str, str] | None:
    return None if args.plan is None else files.read_plan(args.plan, problem, **column_settings(args))


def _point_to_example(missing: str) -> None:
    for name in examples.names():
        file = examples.path(name).name
        if missing in (name, file) and not os.path.exists(file):
            raise ProblemError(f"{missing}: no such file; 'selmaint example {name}' writes {file}")


def check_outputs(args: Namespace) -> None:
    """Refuse a path that cannot be written, has the wrong extension, or is another flag's file."""
    given = {key: path for key, path in vars(args).items() if path is not None}
    taken = {role: given[key] for key, role in _INPUTS.items() if key in given}
    for key in _OUTPUTS:
        if (path := given.get(key)) is None:
            continue
        if not path:
            raise ProblemError(f"--{key} needs the name of a file")
        is_converted = key == "out" and args.command == "convert"
        if not (is_converted and is_folder(path)):
            check_writable(path)
        for role, other in taken.items():
            if _same_file(path, other):
                raise ProblemError(f"{path}: --{key} would overwrite the file of {role}; choose another name")
        if key in _SUFFIXES:
            checked_suffix(path, _SUFFIXES[key], f"a {key}")
        taken[f"--{key}"] = path


def _same_file(first: str, second: str) -> bool:
    try:
        return os.path.samefile(first, second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)
    except ValueError:
        return False


def answer(args: Namespace, data: Mapping[str, Any], view: Callable[[], View]) -> None:
    """Print `data` with --json, else the view. A command that reads a file adds the warnings so far."""
    if args.json:
        console.say_json({**data, "warnings": args.warnings} if "file" in args else data)
    else:
        console.say(as_text(with_warnings(view(), args.warnings), console.width()))


def wrote(path: str) -> None:
    console.tell(f"Wrote {printable(path)}")


def not_written(path: str, cause: str) -> None:
    """Say so, lest an older file of that name be taken for the answer."""
    stale = "; the file of that name is from an earlier run" if os.path.exists(path) else ""
    console.tell(f"note: {cause}, so {printable(path)} was not written{stale}")


def save_plot(
    args: Namespace, draw: Callable[["Axes"], object], inches: tuple[float, float] = INCHES
) -> None:
    """Draw and save a figure, if --plot asks for one."""
    if args.plot is not None:
        save_figure(args.plot, draw, inches)
        wrote(args.plot)

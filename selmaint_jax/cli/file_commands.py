"""The commands that check, list and write files. None of them imports JAX."""

import math
import os
import shlex
from argparse import Namespace
from pathlib import Path

from selmaint_jax import examples, files
from selmaint_jax.cli import console
from selmaint_jax.cli.shared import answer, load_problem, wrote
from selmaint_jax.files.atomic import write_atomically
from selmaint_jax.files.formats import checked_suffix
from selmaint_jax.model import ProblemError
from selmaint_jax.model.component import is_failed
from selmaint_jax.model.shallow_layout import shallow_layout
from selmaint_jax.report.layout.blocks import Facts, Table, Text
from selmaint_jax.report.words import wording

_TEMPLATE = "template"
_TEMPLATE_SUMMARY = "A spreadsheet to fill in with your own plant (.xlsx, or --out plant.csv)"
_WORKBOOK = "workbook"
_WORKBOOK_SUMMARY = (
    "A whole plant in one workbook, with dates, blocks and crews (.xlsx, or --out NEW_FOLDER for CSV)"
)
_TABLE_FLAGS = " --mission 100 --break 8"


def validate(args: Namespace) -> None:
    from selmaint_jax.evaluator.prepared import prepare
    from selmaint_jax.report.views.plan import problem_facts
    from selmaint_jax.report.views.structure import structure_view

    problem = load_problem(args)
    plans = prepare(problem).plan_count
    actions = sum(action is not None for row in problem.open_actions.values() for action in row)
    data = {
        "valid": True,
        "name": problem.name,
        "objective": problem.objective,
        "components": len(problem.resolved),
        "failed": sum(map(is_failed, problem.resolved.values())),
        "units": problem.fleet and len(problem.fleet.units),
        "members": sum(crew.count for crew in (problem.break_.crews or {}).values()) or None,
        "pins": dict(problem.pins),
        "actions": actions,
        "plans": plans,
        "plans_log10": math.log10(plans),
        **shallow_layout(problem),
    }
    facts = [
        *problem_facts(problem),
        ("Open actions", wording.count(actions)),
        ("Plans", wording.count(plans)),
    ]
    answer(args, data, lambda: [Text(f"{args.file} is valid."), Facts(facts), *structure_view(problem)])


def example(args: Namespace) -> None:
    if args.name is None:
        if args.out is not None:
            raise ProblemError("--out needs the name of an example; run 'selmaint example' to list them")
        listed = examples.names() | {_TEMPLATE: _TEMPLATE_SUMMARY, _WORKBOOK: _WORKBOOK_SUMMARY}
        table = Table(
            "", ["Example", "What it is"], [list(row) for row in listed.items()], text_columns=(0, 1)
        )
        answer(args, {"examples": listed}, lambda: [table, Text("Write one out with: selmaint example NAME")])
        return
    if args.name in (_WORKBOOK, f"{_WORKBOOK}.xlsx"):
        _write_workbook(args)
        return
    is_template = args.name in (_TEMPLATE, *(_TEMPLATE + suffix for suffix in files.TABLE_SUFFIXES))
    source = Path(args.name) if is_template else examples.path(args.name)
    if args.out == "-":
        if is_template or args.json:
            raise ProblemError("--out - prints an example's text; it cannot go with a template or --json")
        console.say_utf8(source.read_text(encoding="utf-8"))
        return
    name = source.name if source.suffix else f"{source.name}.xlsx"
    target = _target(args.out, name)
    if is_template:
        _refuse_to_replace(target, args.force)
        files.write_template(target)
    else:
        _copy_example(source, target, args.force)
    is_table = Path(target).suffix.lower() in files.TABLE_SUFFIXES
    _say_next_step(args, target, _TABLE_FLAGS if is_table else "")


def _write_workbook(args: Namespace) -> None:
    if args.out == "-":
        raise ProblemError("--out - prints an example's text; it cannot go with a workbook")
    target = _target(args.out, f"{_WORKBOOK}.xlsx")
    _refuse_to_replace(target, args.force)
    files.write_example_workbook(target)
    _say_next_step(args, target, "")


def _target(out: str | None, name: str) -> str:
    """Where an example goes. It keeps its own `name` here, or in a folder that exists."""
    if not out:
        return name
    return os.path.join(out, name) if os.path.isdir(out) else out


def _say_next_step(args: Namespace, target: str, flags: str) -> None:
    command = f"selmaint solve {shlex.quote(target)}{flags}"
    answer(args, {"file": target}, lambda: [Text(f"Wrote {target}. Next: {command}", is_literal=True)])


def _copy_example(source: Path, target: str, force: bool) -> None:
    allowed = (".csv",) if source.suffix == ".csv" else (".yaml", ".yml", ".json")
    content = source.read_bytes()
    if checked_suffix(target, allowed, "this example") == ".json":
        content = files.problem_text(files.load(source), "json").encode()
    if not (os.path.isfile(target) and os.access(target, os.R_OK) and Path(target).read_bytes() == content):
        _refuse_to_replace(target, force)
        write_atomically(target, content)


def convert(args: Namespace) -> None:
    problem = load_problem(args)
    if args.out not in (None, "-"):
        _refuse_to_replace(args.out, args.force)
        files.save(problem, args.out)
        wrote(args.out)
        if args.json:
            console.say_json({"file": args.out, "warnings": args.warnings})
    elif args.json:
        console.say_json(problem.to_dict())
    else:
        console.say_utf8(files.problem_text(problem, "yaml"))


def schema(_: Namespace) -> None:
    console.say_json(files.json_schema())


def _refuse_to_replace(path: str, force: bool) -> None:
    if os.path.lexists(path) and not force:
        raise ProblemError(
            f"{path} already exists; choose another name with --out, or replace it with --force"
        )

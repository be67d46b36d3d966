"""Time selmaint-jax beside other tools on the same problems, and print Markdown tables.

The exit status is 1 if any answers disagree or a section fails. Needs Linux or macOS, and the bench extra.
"""

import argparse
import json
import sys
import time
import traceback
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from benchmarks import (
    commands,
    crews,
    environment_steps,
    fault_trees,
    fitted_intervals,
    fleet_proofs,
    gradients,
    hard_proofs,
    lookahead,
    solving,
    total_cost,
    valued_policy,
)
from benchmarks.cases import Case, find_cases, outside_cases
from benchmarks.machine import describe_machine
from benchmarks.measuring import in_own_process
from benchmarks.tables import Table

_LEGEND = (
    "Unless a table says otherwise, cold is a new process with an empty compilation cache, warm is the best "
    "of a few repeats, and peak memory is that of the cold process. A speedup below 1 is a loss."
)


def measured_by(module: str, title: str, note: str) -> Iterator[Table]:
    yield Table(title, note, in_own_process(import_module(f"benchmarks.{module}").measure).output)


def sections(cases: list[Case]) -> dict[str, Callable[[], Iterable[Table]]]:
    return {
        "startup": commands.startup,
        "loading": commands.load_times,
        "evaluation": partial(
            measured_by,
            "evaluation",
            "Scoring a batch of plans",
            "Cold is the first call, with compilation but without imports. The speedup compares rates.",
        ),
        "gradients": gradients.tables,
        "enumeration": partial(
            measured_by,
            "enumeration",
            "Exhaustive search",
            "The ratio is our exhaustive rate over the row's. In rows with no peak memory, cold is only the "
            "first call in a running process.",
        ),
        "minlp": solving.minlp,
        "plants": partial(solving.plants, cases),
        "hard": hard_proofs.tables,
        "total-cost": total_cost.tables,
        "fleets": fleet_proofs.tables,
        "crews": crews.tables,
        "fault-trees": partial(fault_trees.tables, cases),
        "lookahead": lookahead.tables,
        "valued": valued_policy.tables,
        "heuristics": solving.heuristics,
        "simulation": commands.simulation,
        "environment": environment_steps.tables,
        "intervals": fitted_intervals.tables,
        "cases": partial(outside_cases, cases),
    }


def parse_arguments() -> argparse.Namespace:
    names = list(sections([]))
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"{', '.join(names)}; default: all")
    parser.add_argument(
        "--cases",
        nargs="+",
        action="extend",
        default=[],
        type=Path,
        metavar="FOLDER",
        help="more problems, listed in each folder's expected.json",
    )
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write every figure to this file")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.sections if name not in names]:
        parser.error(f"unknown section {unknown[0]!r}; choose from {', '.join(names)}")
    if "cases" in arguments.sections and not arguments.cases:
        parser.error("the cases section needs --cases FOLDER")
    for folder in arguments.cases:
        if not (folder / "expected.json").is_file():
            parser.error(f"{folder} has no expected.json")
    if arguments.json and (arguments.json.is_dir() or not arguments.json.parent.is_dir()):
        parser.error(f"cannot write {arguments.json}")
    arguments.sections = arguments.sections or [name for name in names if name != "cases" or arguments.cases]
    return arguments


def main() -> int:
    arguments = parse_arguments()
    available, machine = sections(find_cases(arguments.cases)), describe_machine()
    facts = "\n".join(f"- {key}: {value}" for key, value in machine.items())
    print(f"# Benchmarks\n\n{facts}\n\n{_LEGEND}\n", flush=True)
    record: dict[str, Any] = {"machine": machine, "sections": {}, "failed": []}
    for name in dict.fromkeys(arguments.sections):
        began, tables = time.perf_counter(), record["sections"].setdefault(name, [])
        try:
            for table in available[name]():
                print(table.markdown(), flush=True)
                tables.append(table._asdict())
        except Exception:  # the other sections are still worth having
            traceback.print_exc()
            print(f"**The {name} section FAILED.**\n", flush=True)
            record["failed"].append(name)
        print(f"[{name}: {time.perf_counter() - began:.0f} s]", file=sys.stderr)
        if arguments.json:
            arguments.json.write_text(json.dumps(record, indent=1) + "\n")
    if record["failed"]:
        print(f"FAILED: {', '.join(record['failed'])}", file=sys.stderr)
    return 1 if record["failed"] else 0


if __name__ == "__main__":
    sys.exit(main())

"""Problems from elsewhere, each checked against its folder's expected.json.

That file maps a problem's file name to one of `unreliability` (with no action taken), `optimum`, `at_least`
and `infeasible`, and optionally to `tolerance`, `published_seconds`, `scram_seconds` and the
`flags` of an evaluation. Entries with none of the four, such as fits, or with `missions`, are left out.
"""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import selmaint_jax as sm
from benchmarks.contestants import OUR_TIME_LIMIT, Run, ours
from benchmarks.measuring import require, selmaint
from benchmarks.tables import Row, Table
from selmaint_jax import examples

_ANSWERS = frozenset({"unreliability", "optimum", "at_least", "infeasible"})


class Case(NamedTuple):
    path: Path
    expected: dict[str, Any]

    @property
    def tolerance(self) -> float:
        return float(self.expected.get("tolerance", 1e-8))


def find_cases(folders: list[Path]) -> list[Case]:
    """Every listed problem that is not a copy of a bundled example."""
    bundled = {path.name: path for path in map(examples.path, examples.names())}
    return [
        Case(folder.resolve() / name, expected)
        for folder in folders
        for name, expected in json.loads((folder / "expected.json").read_text()).items()
        if not _ANSWERS.isdisjoint(expected)
        and "missions" not in expected
        and (name not in bundled or sm.load(folder / name).to_dict() != sm.load(bundled[name]).to_dict())
    ]


def outside_cases(cases: list[Case]) -> Iterator[Table]:
    if trees := [_evaluated(case) for case in cases if "unreliability" in case.expected]:
        yield Table("Evaluations", "`selmaint evaluate` from a cold start.", trees)
    if solved := [_solved(case) for case in cases if "unreliability" not in case.expected]:
        yield Table(
            "Other problems",
            f"The default method, with a limit of {OUR_TIME_LIMIT:g} s. The speedup is the published time, "
            "taken on its authors' hardware, over our warm time, and is given only where we have a proof.",
            solved,
        )


def _evaluated(case: Case) -> Row:
    run = selmaint("evaluate", case.path, *case.expected.get("flags", ()))
    found, wanted = run.output["unreliability"][-1], case.expected["unreliability"]
    require(math.isclose(found, wanted, rel_tol=case.tolerance), f"{case.path.name}: {found}, not {wanted}")
    return {
        "problem": case.path.stem,
        "components": len(run.output["plan"]),
        "unreliability": found,
        "cold_seconds": run.seconds,
        "peak_megabytes": run.megabytes,
    }


def _solved(case: Case) -> Row:
    run = ours(case.path)
    published, gap = case.expected.get("published_seconds"), None
    if run.value is not None and run.bound is not None:
        gap = abs(run.bound - run.value) / (max(run.bound, run.value) or 1)
    return {
        "problem": case.path.stem,
        **run.row(),
        "gap": gap,
        "against_expected": _verdict(case, run),
        "published_seconds": published,
        "our_speedup": published / run.warm_seconds if published and run.status == "optimal" else None,
    }


def _verdict(case: Case, run: Run) -> str:
    """Falling short without a proof is a loss to report. Contradicting the expected answer is an error."""
    disagreement = f"{case.path.name}: {run.status}, {run.value}, bound {run.bound}, against {case.expected}"
    if case.expected.get("infeasible"):
        require(run.value is None, disagreement)
        return "equal" if run.status == "infeasible" else "unproven"
    wanted = case.expected["optimum" if "optimum" in case.expected else "at_least"]
    sign = 1 if sm.load(case.path).objective.startswith("max_") else -1
    cut_off = run.bound is not None and sign * (wanted - run.bound) > case.tolerance
    require(run.status != "infeasible" and not cut_off, disagreement)
    ahead = -math.inf if run.value is None else sign * (run.value - wanted)
    require(ahead <= case.tolerance or "optimum" not in case.expected, disagreement)
    return "better" if ahead > case.tolerance else "worse" if ahead < -case.tolerance else "equal"

"""Shutdowns with crews, beside HiGHS."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import selmaint_jax as sm
from benchmarks.contestants import OUR_TIME_LIMIT, solve_warm, write_problem
from benchmarks.crewed_plants import KINDS
from benchmarks.measuring import in_own_process, require, selmaint
from benchmarks.peers_crews import CrewedAnswer, CrewedModel, highs_crews
from benchmarks.plants import Spec
from benchmarks.tables import Row, Table

PLANTS = (
    ("long jobs", 48, 0),
    ("shutdown", 100, 0),
    ("shutdown", 100, 1),
    ("shutdown", 100, 2),
    ("shutdown", 300, 0),
    ("shutdown", 1_000, 0),
)
HIGHS_SECONDS = 25.0
_MOST_FOR_HIGHS = 300  # components; on more it does not keep to its time limit
_TOLERANCE = 2e-9


def tables() -> Iterator[Table]:
    with tempfile.TemporaryDirectory() as folder:
        rows = [_duel(Path(folder), *plant) for plant in PLANTS]
    yield Table(
        "Crews, beside HiGHS on patterns and assignments",
        "Ours is the whole of `sm.solve`, warm, on a new `Problem`, and `selmaint solve` from a cold start. "
        "The peer has a pattern for each stage and a binary for each job and member, and only its search is "
        f"timed. Where HiGHS reached its limit of {HIGHS_SECONDS:g} s, the true speedup is larger.",
        rows,
    )


def _duel(folder: Path, kind: str, size: int, seed: int) -> Row:
    spec, name = KINDS[kind](size, seed), f"{kind}, {size:,} components, seed {seed}"
    path = write_problem(folder, "plant", spec)
    cold = selmaint("solve", path, "--time-limit", OUR_TIME_LIMIT)
    warm, _ = in_own_process(solve_warm, path, "auto").output
    their = in_own_process(highs_crews, spec, HIGHS_SECONDS).output if size <= _MOST_FOR_HIGHS else None
    check_agreement(name, spec, cold.output, their)
    row = {
        "plant": name,
        "members": len(CrewedModel(spec).members),
        "value": cold.output["value"],
        "our_status": warm.status,
        "our_seconds": warm.seconds,
        "cold_seconds": cold.seconds,
        "peak_megabytes": cold.megabytes,
        "HiGHS_status": "not run" if their is None else their.status,
    }
    if their is not None:
        row |= {"HiGHS_seconds": their.seconds, "our_speedup": their.seconds / warm.seconds}
    return row


def check_agreement(name: str, spec: Spec, ours: dict[str, Any], their: CrewedAnswer | None) -> None:
    """Both schedules fit by the peer's arithmetic, and neither beats the other's bound."""
    model, options = CrewedModel(spec), sm.Problem.from_dict(spec).options
    places, members = list(options), [(member.crew, member.number) for member in model.members]
    jobs = {
        places.index(job["component"]): (
            options[job["component"]].index(job["action"]),
            members.index((job["crew"], job["member"])),
        )
        for job in ours["schedule"]
    }
    value, sign = model.value(jobs), 1 if model.plain.objective == "max_reliability" else -1
    require(abs(value - ours["value"]) <= 1e-10 * value, f"{name}: we say {ours['value']}, not {value}")
    if their is not None and their.bound is not None:
        require(sign * (value - their.bound) <= _TOLERANCE * value, f"{name}: we pass HiGHS's bound")
    if their is not None and their.jobs is not None:
        reached = model.value(their.jobs)
        require(sign * (reached - ours["bound"]) <= _TOLERANCE * value, f"{name}: HiGHS passes our bound")

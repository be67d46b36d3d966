"""Proofs for plants of hard structure, beside SCIP, and how soon a good plan comes."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import selmaint_jax as sm
from benchmarks.contestants import OUR_TIME_LIMIT, write_problem
from benchmarks.hard_plants import KINDS
from benchmarks.measuring import in_own_process, require, selmaint
from benchmarks.peers_hard import MOST_VARIABLES, scip_circuit
from benchmarks.tables import Row, Table

SIZES = {
    "trains": (30, 150),
    "voting": (100,),
    "farm": (32,),
    "grid": (40,),
    "flow": (400, 2000),
    "savings": (100,),
    "nest": (100, 300),
}
SEEDS = (1, 2, 3)
SCIP_SECONDS = 20.0
EARLY_SECONDS = {400: 1, 2000: 3}  # by the size of a flow plant
_SCIP_TOLERANCE = 1e-3  # each of its thousands of constraints holds only to 1e-6


def tables() -> Iterator[Table]:
    proofs, early = [], []
    with tempfile.TemporaryDirectory() as folder:
        for kind, size in ((kind, size) for kind, sizes in SIZES.items() for size in sizes):
            paths = [write_problem(Path(folder), f"{kind}-{size}-{s}", KINDS[kind](size, s)) for s in SEEDS]
            proofs.append({"plant": f"{kind}-{size}"} | _beside_scip(paths))
            if kind == "flow":
                brief = selmaint("solve", paths[0], "--time-limit", EARLY_SECONDS[size])
                share = brief.output["value"] / proofs[-1]["value"]
                early.append(
                    {"plant": proofs[-1]["plant"], "time_limit": EARLY_SECONDS[size], "share_of_best": share}
                )
    yield Table(
        "Hard plants, beside SCIP",
        f"Ours is `selmaint solve` from a cold start, on {len(SEEDS)} seeds. The first seed gives the value, "
        f"and goes to SCIP for {SCIP_SECONDS:g} s unless it has over {MOST_VARIABLES:,} variables.",
        proofs,
    )
    yield Table("A good plan early", "The reliability at a short time limit, from a cold start.", early)


def _beside_scip(paths: list[Path]) -> Row:
    runs = [selmaint("solve", path, "--time-limit", OUR_TIME_LIMIT) for path in paths]
    problem, first = sm.load(paths[0]), runs[0].output
    scip = in_own_process(scip_circuit, problem.to_dict(), SCIP_SECONDS).output
    value = None if scip.plan is None else float(sm.evaluate(problem, [scip.plan]).reliability[0, -1])
    name = paths[0].stem
    require((value or 0) <= first["bound"] * (1 + 2e-9), f"{name}: SCIP reaches {value}, past our bound")
    require(first["value"] <= (scip.bound or 1) + _SCIP_TOLERANCE, f"{name}: we pass SCIP's bound")
    return {
        "value": first["value"],
        "proven": f"{sum(run.output['status'] == 'optimal' for run in runs)} of {len(runs)}",
        "first_seed_seconds": runs[0].seconds,
        "most_seconds": max(run.seconds for run in runs),
        "peak_megabytes": max(run.megabytes for run in runs),
        "SCIP_status": scip.status,
        "SCIP_seconds": scip.seconds,
        "SCIP_value": value,
        "SCIP_bound": scip.bound,
    }

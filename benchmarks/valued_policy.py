"""What the valued policy saves on a large plant, beside planning each break by itself."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.contestants import write_problem
from benchmarks.measuring import selmaint
from benchmarks.plants import staged_plant, with_failure_cost
from benchmarks.tables import Table

SIZE, FAILURE_COST, MISSIONS = 100, 5000, 10


def tables() -> Iterator[Table]:
    spec = with_failure_cost(staged_plant(SIZE, 0), FAILURE_COST)
    with tempfile.TemporaryDirectory() as folder:
        run = selmaint("lookahead", write_problem(Path(folder), "plant", spec), "--missions", MISSIONS)
    found = run.output
    row = {
        "plant": f"{SIZE} components",
        "failure_cost": FAILURE_COST,
        "total_cost": found["value"],
        "one_break_total_cost": found["one_break_value"],
        "saving_percent": 100 * found["saving"] / found["one_break_value"],
        "standard_error_percent": 100 * found["saving_standard_error"] / found["one_break_value"],
        "runs": found["runs"],
        "cold_seconds": run.seconds,
    }
    yield Table(
        f"The valued policy over {MISSIONS} missions, beside the one-break policy",
        "The whole of `selmaint lookahead` with its defaults: learning, and then both policies' runs on the "
        "same random numbers, which learning has not seen.",
        [row],
    )

"""What a user of the command line waits for."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import selmaint_jax as sm
from benchmarks import loading
from benchmarks.measuring import python, require, selmaint
from benchmarks.tables import Table
from selmaint_jax import examples

ROUNDS = 3
MISSIONS, RUNS = 20, 3_000


def startup() -> Iterator[Table]:
    path, baseline = examples.path("zhou-9"), 'python -c "import jax"'
    commands: dict[str, list[object]] = {baseline: ["-c", "import jax"]}
    for words in (["--help"], ["validate", path], ["solve", path], ["solve", path, "--method", "exhaustive"]):
        name = " ".join(["selmaint", *map(str, words)]).replace(str(path), path.name)
        commands[name] = ["-m", "selmaint_jax", *words]
    rounds = [{name: python(*arguments) for name, arguments in commands.items()} for _ in range(ROUNDS)]
    best = {name: min((runs[name] for runs in rounds), key=lambda run: run.seconds) for name in commands}
    yield Table(
        "Starting up",
        f"The best of {ROUNDS} cold starts, taken in turns.",
        [
            {
                "command": f"`{name}`",
                "cold_seconds": run.seconds,
                "peak_megabytes": run.megabytes,
                "time_over_importing_JAX": run.seconds / best[baseline].seconds,
            }
            for name, run in best.items()
        ],
    )


def load_times() -> Iterator[Table]:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for size in loading.SIZES:
            loading.write_files(Path(folder), size)
            loading.write_sheets(Path(folder), size)
        for suffix in loading.SUFFIXES:
            paths = [Path(folder, f"{size}.{suffix}") for size in loading.SIZES]
            warm = [min(loading.seconds_to_load(path) for _ in range(ROUNDS)) for path in paths]
            cold = python("-m", "selmaint_jax", "validate", paths[-1], "--mission", 30)
            rows.append(
                {
                    "file": suffix,
                    **{
                        f"{size:,}_warm_seconds": time for size, time in zip(loading.SIZES, warm, strict=True)
                    },
                    "ratio": warm[-1] / warm[0],
                    "cold_seconds": cold.seconds,
                    "peak_megabytes": cold.megabytes,
                }
            )
    yield Table(
        "Loading a problem",
        "Warm is the CPU time of `sm.load`, by the number of components; linear growth is a ratio of 10. "
        "Cold is `selmaint validate` on the larger file.",
        rows,
    )


def simulation() -> Iterator[Table]:
    path = examples.path("zhou-9")
    run = selmaint("simulate", path, "--missions", MISSIONS, "--runs", RUNS)
    means, optimum = run.output["reliability"], sm.solve(sm.load(path), "exhaustive").value
    assert optimum is not None
    require(abs(means[0] - optimum) < 1e-9, f"the first mission has {means[0]}, not the optimum {optimum}")
    require(not any(run.output["unproven"]), "some simulated breaks were not planned exactly")
    row = {
        "problem": path.stem,
        "runs": RUNS,
        "missions": MISSIONS,
        "last_mission's_mean": f"{means[-1]:.4f} ± {run.output['standard_error'][-1]:.4f}",
        "cold_seconds": run.seconds,
        "peak_megabytes": run.megabytes,
        "breaks_per_second": RUNS * MISSIONS / run.seconds,
    }
    yield Table(
        "Simulation", "`selmaint simulate` from a cold start, with every break planned exactly.", [row]
    )

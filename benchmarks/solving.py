"""`sm.solve` beside SCIP, HiGHS and pymoo."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import selmaint_jax as sm
from benchmarks.cases import Case
from benchmarks.contestants import Run, check_agreement, ours, peer, spec_of, write_problem
from benchmarks.measuring import require
from benchmarks.peers_solving import GENERATIONS, POPULATION, highs_two_phase, pymoo_genetic, scip_minlp
from benchmarks.plain_model import NotCovered, PlainModel
from benchmarks.plants import minimising, staged_plant
from benchmarks.tables import Row, Table
from selmaint_jax import examples

SIZES_AND_SEEDS = ((100, 0), (1_000, 0), (1_000, 1), (1_000, 2), (10_000, 0))
HIGHS_SECONDS, PEER_SECONDS = 25.0, 60.0
_MOST_FOR_HIGHS_WITH_FLOOR = 1_000
_SCIP_TOLERANCE = 1e-5  # each of its constraints holds only to 1e-6
_LARGE_LUST = [f"lust-{size}{top}" for size in (20, 24, 28) for top in "sp"]


def minlp() -> Iterator[Table]:
    path = examples.path("lust-28s")
    spec = spec_of(path)
    runs = {"selmaint-jax": ours(path), "SCIP": peer(scip_minlp, spec, PEER_SECONDS)}
    check_agreement(path.stem, spec, runs, _SCIP_TOLERANCE)
    our_seconds = runs["selmaint-jax"].warm_seconds
    yield Table(
        "A proven optimum of lust-28s, beside SCIP on the MINLP",
        "Warm is the whole of `sm.solve` on a new `Problem`, and SCIP's `optimize` alone.",
        [
            {"tool": tool, **run.row(), "our_speedup": run.warm_seconds / our_seconds}
            for tool, run in runs.items()
        ],
    )


def plants(cases: list[Case]) -> Iterator[Table]:
    duels = []
    with tempfile.TemporaryDirectory() as folder:
        for size, seed in SIZES_AND_SEEDS:
            name, spec = f"{size:,} components, seed {seed}", staged_plant(size, seed)
            duels.append(_duel(name, write_problem(Path(folder), "plant", spec)))
            if seed == 0:
                # A little below the best that both limits allow, so that the floor binds and can be met.
                floor = round(duels[-1][0]["value"] ** 1.25, 5)
                for resource in ("cost", "time"):
                    path = write_problem(Path(folder), "plant", minimising(spec, resource, floor))
                    duels.append(_duel(name, path, with_peer=size <= _MOST_FOR_HIGHS_WITH_FLOOR))
    solved = [case.path for case in cases if "unreliability" not in case.expected]
    duels += [_duel(path.stem, path) for path in solved if _is_staged(path)]
    yield Table(
        "Staged plants, beside HiGHS on stage patterns",
        "Ours is the whole of `sm.solve`, warm, on a new `Problem`. The peer lists each stage's undominated "
        "patterns, which is not timed, and HiGHS then picks one for each stage at zero gap. Where HiGHS "
        f"reached its limit of {HIGHS_SECONDS:g} s, the true speedup is larger than shown. It is not "
        "run for least cost or time on the largest plant, where it does not keep to its time limit.",
        [warm for warm, _ in duels],
    )
    yield Table(
        "Staged plants from a cold start",
        "Ours is `selmaint solve` on a JSON file. The peer is a script that runs both phases.",
        [cold for _, cold in duels],
    )


def _is_staged(path: Path) -> bool:
    try:
        (model := PlainModel(spec_of(path))).stages()
    except NotCovered:
        return False
    return model.objective != "min_total_cost"  # HiGHS takes no exponential


def _duel(name: str, path: Path, with_peer: bool = True) -> tuple[Row, Row]:
    """The rows of the warm table and of the cold one."""
    spec, our = spec_of(path), ours(path)
    label = {"plant": name, "objective": spec.get("objective", "max_reliability")}
    runs = {"selmaint-jax": our}
    warm = {"value": our.value, "our_status": our.status, "our_seconds": our.warm_seconds}
    cold: Row = {"our_seconds": our.cold_seconds, "our_peak_megabytes": our.peak_megabytes}
    warm["HiGHS_status"] = cold["peer_status"] = "not run"
    if with_peer:
        their = runs["HiGHS"] = peer(highs_two_phase, spec, HIGHS_SECONDS)
        warm |= {
            "HiGHS_status": their.status,
            "HiGHS_seconds": their.warm_seconds,
            "our_speedup": their.warm_seconds / our.warm_seconds,
        }
        cold |= {
            "peer_status": their.status,
            "peer_seconds": their.cold_seconds,
            "peer_peak_megabytes": their.peak_megabytes,
            "our_speedup": their.cold_seconds / our.cold_seconds,
        }
    check_agreement(", ".join(label.values()), spec, runs)
    return label | warm, label | cold


def heuristics() -> Iterator[Table]:
    with tempfile.TemporaryDirectory() as folder:
        paths = (
            examples.path("lust-28s"),
            write_problem(Path(folder), "100 components", staged_plant(100, 0)),
        )
        rows = [row for path in paths for row in _beside_pymoo(path)]
    yield Table(
        "Heuristics, beside a pymoo genetic algorithm",
        f"pymoo breeds {POPULATION} plans for {GENERATIONS} generations with a vectorised objective. Each "
        "method has seed 0. The shortfall is from the proven optimum, and the speedup is over pymoo, warm.",
        rows,
    )
    problems = {name: sm.load(examples.path(name)) for name in _LARGE_LUST}
    best = {name: _optimum(name, sm.solve(problem)) for name, problem in problems.items()}
    rows = []
    for method in ("beam", "tabu"):
        behind = {name: _shortfall(sm.solve(problems[name], method).value, best[name]) for name in problems}
        rows.append({"method": method, **behind, "worst": max(behind.values())})
    yield Table("Heuristics on Lust's larger systems", "Shortfall from the proven optimum, in percent.", rows)


def _beside_pymoo(path: Path) -> list[Row]:
    spec = spec_of(path)
    runs = {method: ours(path, method) for method in ("auto", "beam", "tabu", "genetic")}
    runs["pymoo"] = peer(pymoo_genetic, spec, PEER_SECONDS)
    check_agreement(path.stem, spec, runs)
    best = _optimum(path.stem, runs["auto"])
    return [
        {
            "problem": path.stem,
            "method": method,
            **run.row(),
            "shortfall_percent": _shortfall(run.value, best),
            "speedup": runs["pymoo"].warm_seconds / run.warm_seconds,
        }
        for method, run in runs.items()
    ]


def _optimum(name: str, result: "Run | sm.Result") -> float:
    require(result.status == "optimal", f"{name}: no proven optimum to compare with")
    assert result.value is not None
    return result.value


def _shortfall(value: float | None, best: float) -> float:
    shortfall = 1 - (value or 0.0) / best
    require(shortfall >= -2e-9, f"a heuristic reaches {value}, past the proven optimum {best}")
    return 100 * shortfall if abs(shortfall) > 1e-12 else 0.0

"""Exhaustive search beside Numba, per plan and factored, and beside our own batch evaluation.

Our times are of the whole of `sm.solve`.
"""

import json
import math
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import selmaint_jax as sm
from benchmarks.peers_batch import numba_loop, random_plans
from benchmarks.peers_enumeration import numba_factored
from benchmarks.plants import component, with_limits
from selmaint_jax import examples

CASES = ("lust-24s", "lust-28s", "capacity-21")
_SAMPLED_PLANS = 1 << 21
_ROUNDS = 4
_TURN_SECONDS = 0.3


def load(name: str) -> sm.Problem:
    if name != "capacity-21":
        return sm.load(examples.path(name))
    # Three stages of seven unequal units, three options each, and a mission of uncertain length.
    random = np.random.default_rng(0)
    stages = [[f"S{stage}.{unit}" for unit in range(7)] for stage in range(3)]
    components = {
        name: component(random) | {"failed": False, "capacity": int(random.choice([40, 50, 60, 75]))}
        for stage in stages
        for name in stage
    }
    spec = with_limits({"series": [{"parallel": stage} for stage in stages]}, components, 0.3)
    duration = {"truncated_normal": {"mean": 30, "sd": 8, "min": 10, "max": 60}}
    return sm.Problem.from_dict(spec | {"mission": {"duration": duration, "demand": 240}})


def measure() -> list[dict[str, Any]]:
    """One row for each problem and method. `ratio` is our exhaustive rate over the row's."""
    return [row for name in CASES for row in _measure(name)]


def _measure(name: str) -> list[dict[str, Any]]:
    problem = load(name)
    total = math.prod(map(len, problem.options.values()))
    rows: list[dict[str, Any]] = []

    works: list[Callable[[], Any]] = []

    def timed(method: str, plans: int, work: Callable[[], Any]) -> Any:
        began = time.perf_counter()
        outcome = work()
        cold = time.perf_counter() - began
        rows.append({"problem": name, "method": method, "plans": plans, "cold_seconds": cold})
        works.append(work)
        return outcome

    ours = timed("exhaustive", total, lambda: sm.solve(problem, "exhaustive"))
    rows[0] |= _in_a_fresh_process(name) | {"value": ours.value}
    _check(name, "the plan count", ours.status == "optimal" and ours.plans_evaluated == total)
    rough = timed("exhaustive, float32 screening", total, lambda: sm.solve(problem, float32_screening=True))
    _check(name, "float32 screening", rough.plan == ours.plan)

    plans = random_plans(problem, _SAMPLED_PLANS)
    plans[0] = problem.plan_indices(ours.plan)
    for method, score in (
        ("Numba, per plan", numba_loop(problem)),
        ("sm.evaluate", lambda x: sm.evaluate(problem, x)),
    ):
        scores = timed(method, len(plans), lambda score=score: score(plans))
        _check(name, method, abs(scores.reliability[scores.feasible].max() - ours.value) < 1e-11)
    if name.startswith("lust"):  # the factored peer covers neither capacities nor a random mission
        _check(
            name,
            "Numba, factored",
            abs(timed("Numba, factored", total, numba_factored(problem)) - ours.value) < 1e-11,
        )
    warm = _best_in_turns(works)
    for row, seconds in zip(rows, warm, strict=True):
        rate = row["plans"] / seconds
        row |= {"warm_seconds": seconds, "plans_per_second": rate, "ratio": total / warm[0] / rate}
        row["peak_megabytes"] = row.pop("peak_megabytes", None)
    return rows


def _best_in_turns(works: list[Callable[[], Any]]) -> list[float]:
    """A shared machine changes speed within seconds, so the tools alternate."""
    best = [math.inf] * len(works)
    for _ in range(_ROUNDS):
        for index, work in enumerate(works):
            turn_ends = time.perf_counter() + _TURN_SECONDS
            while (began := time.perf_counter()) < turn_ends:
                work()
                best[index] = min(best[index], time.perf_counter() - began)
    return best


def _check(name: str, what: str, agrees: bool) -> None:
    if not agrees:
        raise AssertionError(f"{name}: {what} disagrees with exhaustive search")


def _in_a_fresh_process(name: str) -> dict[str, Any]:
    """The cold time includes starting Python, importing JAX and compiling."""
    code = f"from benchmarks.enumeration import solve_once; solve_once({name!r})"
    began = time.perf_counter()
    peak = subprocess.check_output([sys.executable, "-c", code], cwd=Path(__file__).parent.parent)
    return {"cold_seconds": time.perf_counter() - began, "peak_megabytes": json.loads(peak)}


def solve_once(name: str) -> None:
    sm.solve(load(name), "exhaustive")
    # Unlike getrusage, this does not inherit the parent's peak. Only Linux has it.
    status = Path("/proc/self/status")
    words = status.read_text().split() if status.exists() else []
    print(json.dumps(int(words[words.index("VmHWM:") + 1]) / 1024 if words else None))

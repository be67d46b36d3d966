"""`sm.evaluate` on a batch of random plans, beside NumPy, Numba and RePyability on the same plans.

"Cold" is the first call, with its tables and compilation but not the imports. "Warm" is the best of several
rounds in which the tools take turns. Our time includes the check of every index and computing (not copying
out) every unreliability; the peers do neither.
"""

import importlib
import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import selmaint_jax as sm
from benchmarks import hard_plants, peers_batch, peers_layers
from benchmarks.peers_batch import Peer, PeerScores
from selmaint_jax import examples

PLANS = 1 << 21
ROUNDS = 9
OURS, BASELINE, BY_LAYERS = "selmaint-jax", "Numba loop", "Numba layers"


class Tool(NamedTuple):
    module: str
    build: Callable[[sm.Problem], Peer]


def ours(problem: sm.Problem) -> Peer:
    def score(plans: np.ndarray) -> PeerScores:
        batch = sm.evaluate(problem, plans)
        return PeerScores(batch.reliability[:, 0], batch.time, batch.cost, batch.feasible)

    return score


TOOLS = {
    OURS: Tool("jax", ours),
    BASELINE: Tool("numba", peers_batch.numba_loop),
    BY_LAYERS: Tool("numba", peers_layers.numba_layers),
    "NumPy": Tool("numpy", peers_batch.numpy_vectorised),
    "RePyability": Tool("repyability", peers_batch.repyability_batched),
}


def example(name: str) -> sm.Problem:
    return sm.load(examples.path(name))


def twice_in_series(name: str) -> sm.Problem:
    data = example(name).to_dict()
    stages = data["structure"]["series"]
    stages += [{"parallel": [f"{member}b" for member in stage["parallel"]]} for stage in stages]
    data["components"] |= {f"{key}b": component for key, component in data["components"].items()}
    return sm.Problem.from_dict(data)


def hard_plant(kind: str, size: int) -> sm.Problem:
    return sm.Problem.from_dict(hard_plants.KINDS[kind](size, 1))


def batch_sizes(repyability: int) -> dict[str, int]:
    """The slower tools score the first plans only, and are compared by rate."""
    return {OURS: PLANS, BASELINE: PLANS, "NumPy": PLANS >> 3, "RePyability": repyability}


CASES = {
    "lust-28s": (partial(example, "lust-28s"), batch_sizes(PLANS >> 3)),
    "khatab-random": (partial(example, "khatab-random"), batch_sizes(PLANS >> 9)),
    "khatab-random x2": (partial(twice_in_series, "khatab-random"), batch_sizes(PLANS >> 10)),
    "voting-100": (partial(hard_plant, "voting", 100), dict.fromkeys((OURS, BY_LAYERS), PLANS >> 3)),
    "grid-40": (partial(hard_plant, "grid", 40), dict.fromkeys((OURS, BY_LAYERS), PLANS >> 3)),
    "farm-32": (partial(hard_plant, "farm", 32), dict.fromkeys((OURS, BY_LAYERS), PLANS >> 6)),
}


def check_agreement(tool: str, found: PeerScores, expected: PeerScores) -> None:
    size = len(found.time)
    for field, array, wanted in zip(PeerScores._fields, found, expected, strict=True):
        assert wanted is not None
        np.testing.assert_allclose(
            0.0 if array is None else array, wanted[:size], rtol=1e-12, atol=1e-14, err_msg=f"{tool}: {field}"
        )


def measure_case(name: str, load: Callable[[], sm.Problem], sizes: dict[str, int]) -> list[dict[str, Any]]:
    plans = peers_batch.random_plans(load(), max(sizes.values()))
    scorers, cold, answers = {}, {}, {}
    for tool, size in sizes.items():
        importlib.import_module(TOOLS[tool].module)
        problem = load()
        start = time.perf_counter()
        scorers[tool] = TOOLS[tool].build(problem)
        answers[tool] = scorers[tool](plans[:size])
        cold[tool] = time.perf_counter() - start
        check_agreement(tool, answers[tool], answers[OURS])
    answers.clear()

    warm, cpu = dict.fromkeys(sizes, np.inf), dict.fromkeys(sizes, np.inf)
    for _ in range(ROUNDS):
        for tool, size in sizes.items():
            time.sleep(0.05)  # the last tool's threads spin for a while before they rest
            for _ in range(3 if size == PLANS else 1):
                start, cpu_start = time.perf_counter(), time.process_time()
                scorers[tool](plans[:size])
                warm[tool] = min(warm[tool], time.perf_counter() - start)
                cpu[tool] = min(cpu[tool], time.process_time() - cpu_start)
    rate = {tool: size / warm[tool] for tool, size in sizes.items()}
    return [
        {
            "problem": name,
            "tool": tool,
            "plans": size,
            "cold_seconds": cold[tool],
            "warm_seconds": warm[tool],
            "warm_cpu_seconds": cpu[tool],
            "plans_per_second": rate[tool],
            "our_speedup": rate[OURS] / rate[tool],
        }
        for tool, size in sizes.items()
    ]


def measure() -> list[dict[str, Any]]:
    """One row for each problem and tool. Raises AssertionError if any answer differs from ours."""
    return [row for name, case in CASES.items() for row in measure_case(name, *case)]

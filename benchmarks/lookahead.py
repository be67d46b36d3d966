"""The exact policy over ten missions, compiled, beside the same recursion in NumPy."""

import math
import random
import time
from collections.abc import Iterator

from benchmarks.measuring import in_own_process, require
from benchmarks.plants import Spec
from benchmarks.tables import Row, Table

MISSIONS = 10


def graded_plant(size: int, seed: int) -> Spec:
    """Pairs in series, of components with four states. Times are whole hours."""
    rng, components = random.Random(seed), {}
    for number in range(size):
        wear, hours, price = rng.uniform(0.08, 0.25), rng.uniform(1, 2), rng.uniform(4, 10)
        components[f"C{number}"] = {
            "capacity": [0, 30, 60, 100],
            "state": rng.randrange(1, 4),
            "transitions": [
                [wear ** (start - end) / sum(wear**k for k in range(start + 1)) for end in range(start + 1)]
                + [0] * (3 - start)
                for start in range(4)
            ],
            "actions": [
                {
                    "name": f"to {end}",
                    "from": start,
                    "to": end,
                    "time": round(hours * (end - start)),
                    "cost": round(price * (end - start) ** 0.8, 2),
                }
                for end in range(4)
                for start in range(end)
            ],
        }
    return _in_pairs(components, {"demand": 100}, 8)


def ageing_plant(size: int, seed: int) -> Spec:
    """Pairs in series, of Weibull components that can be replaced."""
    rng, components = random.Random(seed), {}
    for number in range(size):
        replace = {"name": "replace", "age_factor": 0, "time": round(rng.uniform(2, 4), 2)}
        components[f"C{number}"] = {
            "life": {"weibull": {"shape": rng.uniform(1.5, 3), "scale": rng.uniform(100, 240)}},
            "age": 30 * rng.randint(1, 3),
            "actions": [replace | {"cost": round(rng.uniform(10, 20), 2)}],
        }
    return _in_pairs(components, {"duration": 30}, 8)


def _in_pairs(components: Spec, mission: Spec, hours: float) -> Spec:
    names = list(components)
    return {
        "objective": "min_total_cost",
        "mission": mission | {"failure_cost": 500},
        "break": {"duration": hours, "setup": {"cost": 20}},
        "components": components,
        "structure": {"series": [{"parallel": names[i : i + 2]} for i in range(0, len(names), 2)]},
    }


def plan_ahead(spec: Spec, may_compile: bool) -> Row:
    import selmaint_jax as sm
    from selmaint_jax.analysis.lookahead.comparison import Request
    from selmaint_jax.analysis.lookahead.exact.route import compare_exactly, solve_exactly

    problem, began = sm.Problem(**spec), time.perf_counter()
    request = Request(MISSIONS, seed=0, runs=None, time_limit=None, progress=lambda share: None)
    solution = solve_exactly(problem, request, may_compile)
    recursion_seconds = time.perf_counter() - began
    comparison = compare_exactly(solution, seed=0)
    return {
        "states": solution.process.most_states,
        "value": math.fsum(comparison.ahead.losses),
        "one_break_value": math.fsum(comparison.one_break.losses),
        "recursion_seconds": recursion_seconds,
    }


def duel(name: str, spec: Spec) -> Row:
    ours, plain = (in_own_process(plan_ahead, spec, may_compile) for may_compile in (True, False))
    for key in ("value", "one_break_value"):
        is_same = math.isclose(ours.output[key], plain.output[key], rel_tol=1e-9)
        require(is_same, f"{name}: {key} is {ours.output[key]} compiled, and {plain.output[key]} in NumPy")
    return {
        "plant": name,
        "states": ours.output["states"],
        "value": ours.output["value"],
        "saving_percent": 100 * (1 - ours.output["value"] / ours.output["one_break_value"]),
        "recursion_seconds": ours.output["recursion_seconds"],
        "cold_seconds": ours.seconds,
        "peak_megabytes": ours.megabytes,
        "NumPy_cold_seconds": plain.seconds,
        "NumPy_peak_megabytes": plain.megabytes,
        "our_speedup": plain.seconds / ours.seconds,
    }


def tables() -> Iterator[Table]:
    plants = {
        "10 of four states": graded_plant(10, 0),
        "6 ageing": ageing_plant(6, 0),
    }
    yield Table(
        f"The exact policy over {MISSIONS} missions, beside the same recursion in NumPy",
        "Cold is a whole process: the best policy, the one-break policy, both losses by mission, and when "
        "each waiting job comes. Recursion is the first of those alone, with its compilation.",
        [duel(name, spec) for name, spec in plants.items()],
    )

"""Seeded problems whose limits and floors lie on a plan's own totals, give or take a rounding."""

import functools
import itertools
import json
import math
import random

import numpy as np
import random_problems
from search_support import every_loss

import selmaint_jax as sm
from selmaint_jax.backend.tolerances import LIMIT_SLACK
from selmaint_jax.evaluator.prepared import prepare


def nudged(value, roundings):
    """The float that lies so many floats above the value, or below it if negative."""
    for _ in range(abs(roundings)):
        value = math.nextafter(value, math.copysign(math.inf, roundings))
    return max(value, 0.0)


def limit_on(total, rng):
    """A limit on the total, or one whose slack only just admits the total."""
    return nudged(
        float(total) / rng.choice([1, 1 + LIMIT_SLACK, 1 + LIMIT_SLACK]), rng.choice([-1, -1, 0, 1])
    )


def floor_on(up, down, rng):
    """The same for a floor, given a plan's reliability and unreliability."""
    last = up / (1 - LIMIT_SLACK) if up <= 0.5 else 1 - (down - np.finfo(float).epsneg) / (1 + LIMIT_SLACK)
    return min(nudged(float(rng.choice([up, last, last])), rng.choice([-1, 0, 1])), 1.0)


def on_the_edge(spec, rng):
    """The same problem, with its limits and floors moved onto its best plan, or onto any if it has none."""
    plans, losses = every_loss(sm.Problem(**spec))
    anchor = plans[[losses.argmin() if losses.min() < math.inf else rng.randrange(len(plans))]]
    pause, mission = spec.setdefault("break", {}), spec.setdefault("mission", {})
    if "duration" in pause:
        stretch = 1 + rng.choice([0, pause.get("overtime", {}).get("max_fraction", 0)])
        pause["duration"] = limit_on(
            prepare(sm.Problem(**spec)).score_few(anchor).totals[0, 1] / stretch, rng
        )
    prepared = prepare(sm.Problem(**spec))
    up, down, totals, *_ = (array[0] for array in prepared.score_few(anchor))
    spec["budget"] = {
        name: limit_on(totals[prepared.resources.index(name)], rng) for name in spec.get("budget", ())
    }
    if "min_reliability" in mission:
        floors = [floor_on(*pair, rng) for pair in zip(up, down, strict=True)]
        mission["min_reliability"] = floors if isinstance(mission.get("demand"), list) else floors[0]
    return sm.Problem(**spec)


@functools.cache
def mixed(seed):
    """A random problem of any features, whose costs and times need not be round decimals."""
    rng = random.Random(seed)
    spec = json.loads(json.dumps(random_problems.draw(seed, without=["shared_saving", "random_break"])))
    factor = rng.choice([1, 1 / 3, 1e7 / 7])
    for design in (*spec["types"].values(), *spec["components"].values()):
        for action, key in itertools.product(design.get("actions", ()), ("cost", "time")):
            action[key] = action.get(key, 0) * factor
    for limits, key in ((spec["break"], "duration"), (spec.get("budget", {}), "cost")):
        if key in limits:
            limits[key] *= factor
    return on_the_edge(spec, rng)


def tied(seed):
    """Many plans whose totals or reliabilities differ by the order of a sum or a product alone."""
    rng = random.Random(seed)
    scale = rng.choice([1, 0.1, 1 / 3, 27142857.17, math.pi, round(rng.uniform(1, 9), 2)])
    chances = rng.choice([[0.85, 0.9], [0.7, 0.77, 0.81, 0.86, 0.9, 0.93]])
    sizes = rng.choice([[1], [1], [1, 2, 3]])
    components = {
        f"C{i}": {
            "reliability": rng.choice(chances),
            "actions": [
                {"name": "renew", "reliability": 0.99}
                | {k: scale * rng.choice(sizes) for k in ("cost", "time")}
            ],
        }
        for i in range(10)
    }
    names = list(components)
    stages = rng.choice([names, [{"parallel": names[i : i + 2]} for i in range(0, 10, 2)]])
    spec = {
        "objective": rng.choice(["max_reliability", "max_reliability", "min_cost", "min_time"]),
        "structure": rng.choice([{"series": stages}, {"series": stages}, {"k_of_n": {"k": 8, "of": names}}]),
        "components": components,
        "budget": {"cost": rng.choice([5, 7, 8]) * scale},
        "break": rng.choice(
            [
                {},
                {"duration": 9 * scale},
                {"duration": 7 * scale, "overtime": {"max_fraction": 1, "cost_rate": 2}},
            ]
        ),
    }
    if spec["objective"] != "max_reliability" or rng.random() < 0.3:
        best = sm.solve(sm.Problem(**spec | {"objective": "max_reliability"}), "exhaustive").value
        spec["mission"] = {"min_reliability": best * rng.choice([1, 0.97, 0.9])}
    return on_the_edge(spec, rng)

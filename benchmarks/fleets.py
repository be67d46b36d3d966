"""Seeded fleets of trucks whose stages in series have one to three parts in parallel."""

import numpy as np

from benchmarks.plants import Spec

# Each action, and its time and cost as a share of the part's own.
_ACTIONS = (
    ({"name": "repair", "when": "failed", "age_factor": 1}, 0.35),
    ({"name": "overhaul", "age_factor": 0.5}, 0.7),
    ({"name": "replace", "age_factor": 0}, 1.0),
)


def fleet(units: int, components: int, seed: int = 0, share: float = 0.15) -> Spec:
    """For the most units ready. The break and the budget are `share` of what replacing everything takes."""
    random = np.random.default_rng(seed)

    def drawn(low: float, high: float) -> float:
        return round(float(random.uniform(low, high)), 2)

    parts: Spec = {}
    for number in range(1, components + 1):
        time, cost = drawn(1.5, 6), drawn(5, 20)
        actions = [
            action
            | {"time": drawn(0.8 * size * time, size * time), "cost": drawn(0.8 * size * cost, size * cost)}
            for action, size in _ACTIONS
        ]
        weibull = {"shape": drawn(1.4, 3.4), "scale": drawn(150, 300) * max(1, components / 8) ** 0.3}
        parts[f"C{number}"] = {"life": {"weibull": weibull}, "actions": actions}
    names, stages = list(parts), []
    while names:
        size = int(random.integers(1, 4))
        stages.append({"parallel": names[:size]})
        names = names[size:]
    states = {
        f"T{unit}": {name: {"age": drawn(10, 130), "failed": bool(random.random() < 0.1)} for name in parts}
        for unit in range(1, units + 1)
    }
    whole = {
        key: units * sum(part["actions"][-1][key] for part in parts.values()) for key in ("time", "cost")
    }
    return {
        "objective": "max_ready",
        "mission": {"duration": 30},
        "break": {"duration": round(share * whole["time"], 1)},
        "budget": {"cost": round(share * whole["cost"], 1)},
        "components": parts,
        "structure": {"series": stages},
        "fleet": {"units": states},
    }

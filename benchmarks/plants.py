"""Seeded plants of any size, as plain problem data."""

from typing import Any

import numpy as np

Spec = dict[str, Any]


def component(random: np.random.Generator) -> Spec:
    """An ageing component that can be repaired, overhauled or replaced."""
    scale = random.uniform(100, 320)
    time, cost = random.uniform(1, 6), random.uniform(4, 18)

    def action(name: str, age_factor: float, low: float, high: float) -> Spec:
        time_share, cost_share = random.uniform(low, high, 2)
        return {
            "name": name,
            "age_factor": age_factor,
            "time": round(time * time_share, 2),
            "cost": round(cost * cost_share, 2),
        }

    return {
        "life": {"weibull": {"shape": round(random.uniform(1.2, 3.5), 2), "scale": round(scale, 1)}},
        "age": round(scale * random.uniform(0.2, 0.9), 1),
        "failed": bool(random.random() < 0.3),
        "actions": [
            action("repair", 1, 0.2, 0.45) | {"when": "failed"},
            action("overhaul", 0.5, 0.5, 0.7),
            action("replace", 0, 1, 1),
        ],
    }


def with_limits(structure: Spec, components: dict[str, Spec], share: float) -> Spec:
    """Break and budget are a share of what replacing everything would take."""
    time, cost = (sum(c["actions"][-1][key] for c in components.values()) for key in ("time", "cost"))
    return {
        "mission": {"duration": 30},
        "break": {"duration": round(share * time, 1)},
        "budget": {"cost": round(share * cost, 1)},
        "structure": structure,
        "components": components,
    }


def staged_plant(size: int, seed: int) -> Spec:
    """Stages in series, each needing one or two of its four or five components."""
    random = np.random.default_rng(seed)
    stages, components = [], {}
    while (left := size - len(components)) > 0:
        count = _stage_size(left, random)
        names = [f"S{len(stages) + 1}.{i + 1}" for i in range(count)]
        components |= {name: component(random) for name in names}
        stages.append({"k_of_n": {"k": min(count, int(random.choice([1, 2, 2]))), "of": names}})
    return with_limits({"series": stages}, components, 0.22)


def _stage_size(left: int, random: np.random.Generator) -> int:
    """Four or five. The last stages are chosen so that the `left` components come out even, if they can."""
    if left <= 5:
        return left
    if left in (8, 12, 16):
        return 4
    if left in (10, 11, 15):
        return 5
    return int(random.integers(4, 6))


def nested_plant(size: int, seed: int) -> Spec:
    """Series and parallel blocks, alternating to any depth."""
    random = np.random.default_rng(seed)
    components = {f"C{i + 1}": component(random) for i in range(size)}

    def block(names: list[str], kind: str) -> Any:
        if len(names) == 1:
            return names[0]
        cuts = np.sort(
            random.choice(
                np.arange(1, len(names)), min(len(names) - 1, int(random.integers(1, 3))), replace=False
            )
        )
        other = "parallel" if kind == "series" else "series"
        return {kind: [block(part.tolist(), other) for part in np.split(np.array(names), cuts)]}

    return with_limits(block(list(components), "series"), components, 0.15)


def minimising(spec: Spec, resource: str, floor: float) -> Spec:
    """The same plant, asked for the least cost or time that reaches a reliability."""
    lifted = {"budget": {}} if resource == "cost" else {"break": {}}
    return (
        spec
        | lifted
        | {"objective": f"min_{resource}", "mission": spec["mission"] | {"min_reliability": floor}}
    )


def with_failure_cost(spec: Spec, failure_cost: float) -> Spec:
    """The same plant, asked for the least total cost."""
    return spec | {"objective": "min_total_cost", "mission": spec["mission"] | {"failure_cost": failure_cost}}

"""Seeded plants whose structure, savings or mission makes a proof hard. Each kind gives a problem's data."""

import random
from collections.abc import Callable
from itertools import pairwise, product
from typing import Any

Spec = dict[str, Any]
RANDOM_MISSION = {"truncated_normal": {"mean": 30, "sd": 10, "min": 10, "max": 60}}


def trains(size: int, seed: int) -> Spec:
    """Stages of three, each member fed by one of three shared buses."""
    rng = random.Random(seed)
    components = {
        f"Bus {bus}": _component(rng, scale=(300, 600), wear=(0.05, 0.4), failed=0) for bus in "ABC"
    }
    stages = []
    for stage in range(1, size // 3):
        components |= {f"S{stage}{bus}": _component(rng) for bus in "ABC"}
        stages.append({"parallel": [{"series": [f"S{stage}{bus}", f"Bus {bus}"]} for bus in "ABC"]})
    return _plant(components, {"series": stages}, 0.25)


def voting(size: int, seed: int) -> Spec:
    """Three quarters of the components must work."""
    components = _components(random.Random(seed), size)
    return _plant(components, {"k_of_n": {"k": 3 * size // 4, "of": [*components]}}, 0.2)


def farm(size: int, seed: int) -> Spec:
    """Unlike generators must give three quarters of their capacity, over a random mission."""
    rng = random.Random(seed)
    components = _components(rng, size, capacities=(12, 20, 50, 76, 100, 155, 197, 350, 400))
    demand = round(0.75 * sum(component["capacity"] for component in components.values()))
    return _plant(components, {"parallel": [*components]}, 0.2, duration=RANDOM_MISSION, demand=demand)


def grid(size: int, seed: int) -> Spec:
    """The largest square grid of at most `size` pipes must connect two opposite corners."""
    side = max(n for n in range(2, size) if 2 * n * (n - 1) <= size)
    ends = [
        (f"{row},{column}", f"{row + down},{column + 1 - down}")
        for row, column, down in product(range(side), range(side), (0, 1))
        if max(row + down, column + 1 - down) < side
    ]
    components = _components(random.Random(seed), len(ends))
    edges = [{"from": a, "to": b, "via": name} for (a, b), name in zip(ends, components, strict=True)]
    network = {"source": "0,0", "sink": f"{side - 1},{side - 1}", "edges": edges}
    return _plant(components, {"network": network}, 0.15)


def flow(size: int, seed: int) -> Spec:
    """Stages of eight unlike capacities, over a random mission."""
    components = _components(random.Random(seed), size, capacities=(35, 55, 70, 80, 120))
    stages = [{"parallel": [*components][first : first + 8]} for first in range(0, size, 8)]
    return _plant(components, {"series": stages}, 0.22, duration=RANDOM_MISSION, demand=300)


def nest(size: int, seed: int) -> Spec:
    """Series and parallel in turn, down to single components, over a random mission."""
    rng = random.Random(seed)
    components = _components(rng, size)

    def nested(names: list[str], kind: str, other: str) -> Any:
        if len(names) == 1:
            return names[0]
        edges = [0, *sorted(rng.sample(range(1, len(names)), min(len(names) - 1, rng.choice([1, 2])))), None]
        return {kind: [nested(names[a:b], other, kind) for a, b in pairwise(edges)]}

    return _plant(components, nested([*components], "series", "parallel"), 0.12, duration=RANDOM_MISSION)


def savings(size: int, seed: int) -> Spec:
    """Stages of two out of four, from six types whose repeat savings span the whole plant."""
    rng = random.Random(seed)
    saving = {"repeat_saving": {"model": "log_linear", "cost": 0.15, "time": 0.1}}
    types = {f"t{number}": _design(rng, (90, 260)) | saving for number in range(6)}
    components = {}
    for number in range(1, size + 1):
        name = rng.choice([*types])
        components[f"C{number}"] = {"type": name} | _condition(rng, types[name], (0.1, 0.8), 0.3)
    stages = [{"k_of_n": {"k": 2, "of": [*components][first : first + 4]}} for first in range(0, size, 4)]
    return _plant(components, {"series": stages}, 0.17, types=types)


KINDS: dict[str, Callable[[int, int], Spec]] = {
    kind.__name__: kind for kind in (trains, voting, farm, grid, flow, nest, savings)
}


def _design(rng: random.Random, scale: tuple[float, float]) -> Spec:
    time, cost = rng.uniform(1, 6), rng.uniform(4, 20)

    def action(name: str, age_factor: float, low: float, high: float) -> Spec:
        amounts = {"time": time * rng.uniform(low, high), "cost": cost * rng.uniform(low, high)}
        return {"name": name, "age_factor": age_factor} | {key: round(x, 2) for key, x in amounts.items()}

    return {
        "life": {
            "weibull": {"shape": round(rng.uniform(1.3, 3.5), 2), "scale": round(rng.uniform(*scale), 1)}
        },
        "actions": [
            action("repair", 1, 0.2, 0.5) | {"when": "failed"},
            action("overhaul", 0.5, 0.5, 0.75),
            action("replace", 0, 1, 1),
        ],
    }


def _condition(rng: random.Random, design: Spec, wear: tuple[float, float], failed: float) -> Spec:
    age = design["life"]["weibull"]["scale"] * rng.uniform(*wear)
    return {"age": round(age, 1), "failed": rng.random() < failed}


def _component(
    rng: random.Random,
    scale: tuple[float, float] = (90, 260),
    wear: tuple[float, float] = (0.1, 0.8),
    failed: float = 0.3,
) -> Spec:
    design = _design(rng, scale)
    return design | _condition(rng, design, wear, failed)


def _components(rng: random.Random, size: int, capacities: tuple[float, ...] = (1,)) -> Spec:
    return {
        f"C{number}": _component(rng) | {"capacity": rng.choice(capacities)} for number in range(1, size + 1)
    }


def _plant(components: Spec, structure: Any, share: float, types: Spec | None = None, **mission: Any) -> Spec:
    """The break and the budget allow a share of replacing everything."""
    designs = [(types or {}).get(component.get("type"), component) for component in components.values()]
    time, cost = (sum(design["actions"][-1][key] for design in designs) for key in ("time", "cost"))
    return {
        "format": 1,
        "mission": {"duration": 30} | mission,
        "break": {"duration": round(share * time, 1)},
        "budget": {"cost": round(0.95 * share * cost, 1)},
        "structure": structure,
        "types": types or {},
        "components": components,
    }

"""The reference model for fleets, and seeded random fleets. Nothing here comes from the package."""

import functools
import itertools
import math
import random
from typing import NamedTuple

import numpy as np
import random_problems
import reference


class Scored(NamedTuple):
    reliability: list[float]
    units: list[float]
    cost: float
    time: float
    uses: dict[str, float]
    feasible: bool


class FleetReference:
    """Lists each unit's states in each mission, and then every set of units that could be the ready ones."""

    def __init__(self, spec):
        self.spec, self.fleet = spec, spec["fleet"]
        self.units, everything = {}, {}
        for unit, states in self.fleet["units"].items():
            parts = {name: part | states.get(name, {}) for name, part in spec["components"].items()}
            self.units[unit] = reference.Reference(spec | {"components": parts})
            everything |= {f"{unit}/{name}": part for name, part in parts.items()}
        self.workshop = reference.Reference(spec | {"components": everything, "dependencies": []})
        self.options = {name: list(actions) for name, actions in self.workshop.actions.items()}
        self.chances = functools.cache(self._chances)

    def plans(self):
        return [
            dict(zip(self.options, row, strict=True)) for row in itertools.product(*self.options.values())
        ]

    def _chances(self, unit, options):
        """[mission length, demand level] reliabilities of one unit."""
        model = self.units[unit]
        chosen = dict(zip(model.parts, options, strict=True))
        joint = model.joint(
            tuple((n, o, tuple(chosen[d] for d in model.rivals[n])) for n, o in chosen.items())
        )
        return joint @ model.meets[:, np.ravel(model.outputs[1])].T

    def evaluate(self, plan):
        weights, need = self.workshop.weights, self.fleet.get("need", len(self.units))
        ups = [self.chances(u, tuple(plan[f"{u}/{n}"] for n in m.parts)) for u, m in self.units.items()]
        enough = sum(
            math.prod(up if is_ready else 1 - up for up, is_ready in zip(ups, ready, strict=True))
            for ready in itertools.product([False, True], repeat=len(ups))
            if sum(ready) >= need
        )
        reliability, units = (weights @ enough).tolist(), [float(weights @ up[:, -1]) for up in ups]
        floors = list(
            zip(reference.as_list(self.spec["mission"].get("min_reliability", [])), reliability, strict=False)
        )
        floors += [(self.fleet.get("each_min_reliability", 0), up) for up in units]
        spent = self.workshop.spend(plan)
        feasible = self.workshop.fits(*spent) and all(reference.meets_floor(f, r, 1 - r) for f, r in floors)
        return Scored(reliability, units, *spent, feasible)

    def value(self, scored):
        return {
            "max_reliability": scored.reliability[-1],
            "max_ready": sum(scored.units),
            "min_cost": scored.cost,
            "min_time": scored.time,
            "min_total_cost": scored.cost
            + self.spec["mission"].get("failure_cost", 0) * (1 - scored.reliability[-1]),
        }[self.spec["objective"]]

    def optimum(self):
        """None where no plan is feasible."""
        values = [self.value(scored) for scored in map(self.evaluate, self.plans()) if scored.feasible]
        return (max if self.spec["objective"].startswith("max") else min)(values, default=None)


OBJECTIVES = ("max_ready", "max_reliability", "min_cost", "max_ready", "min_total_cost", "min_time")


def draw(seed, *, most_plans=600, objective=None, features=None):
    """One to four units of a random problem, with limits and floors set around one plan."""
    rng = random.Random(seed)
    while True:
        spec = random_problems.draw(rng.random(), components=rng.choice([2, 3, 3, 4]), features=features)
        spec["objective"] = objective or OBJECTIVES[seed % len(OBJECTIVES)]
        spec["mission"].pop("min_reliability", None)
        size = rng.choice([1, 2, 2, 3, 3, 3, 4])
        units = {f"U{number}": _states(rng, spec) for number in range(size)}
        spec["fleet"] = {"units": units, "need": rng.randint(1, size)}
        model = FleetReference(spec)
        if most_plans // 20 <= math.prod(map(len, model.options.values())) <= most_plans:
            break
    drawn = [model.evaluate({n: rng.choice(o) for n, o in model.options.items()}) for _ in range(3)]
    anchor = max(drawn, key=lambda scored: min(scored.units))
    spec["budget"] = {name: anchor.uses.get(name, 0) for name in spec.get("budget", {}) if name != "cost"}
    if rng.random() < 0.7:
        spec["budget"]["cost"] = round(anchor.cost * rng.uniform(0.8, 1.2), 2)
    if isinstance(spec["break"].get("duration"), int | float):
        spec["break"]["duration"] = round(anchor.time * rng.uniform(0.8, 1.2), 2) + 0.01
    if rng.random() < (0.4 if spec["objective"] == "max_ready" else 0.8):
        spec["fleet"]["each_min_reliability"] = round(min(anchor.units) * rng.uniform(0.9, 0.999), 6)
    if rng.random() < 0.3 or (
        spec["objective"] in ("min_cost", "min_time") and not spec["fleet"].get("each_min_reliability")
    ):
        spec["mission"]["min_reliability"] = [round(0.98 * up, 6) for up in anchor.reliability]
    if spec["objective"] == "min_total_cost":
        spec["mission"]["failure_cost"] = rng.choice([10, 60, 400])
    return spec


def _states(rng, spec):
    """Random ages and conditions for the components of one unit."""
    states = {}
    for name, component in spec["components"].items():
        part = spec["types"].get(component.get("type"), {}) | component
        if "life" in part:
            states[name] = {"age": round(part.get("age", 0) * rng.uniform(0.5, 1.5), 2)}
        if "transitions" not in part and not part.get("required") and rng.random() < 0.3:
            states[name] = states.get(name, {}) | {"failed": not part.get("failed", False)}
    return states

"""Seeded problems with crews, fleets, failure costs and pins, and every way to carry them out.

The brute force shares no code with the package, and takes a crew of 0 members.
"""

import copy
import itertools
import math
import random
from typing import NamedTuple

import reference
import schedule_check


class Way(NamedTuple):
    """A plan's scores under one schedule."""

    plan: dict
    reliability: float
    units: list
    cost: float
    time: float
    fits: bool


def draw(seed, objective="max_reliability", *features):
    """Features are "crews", "fleet", "unit floors", "overtime" and "pins"."""
    rng = random.Random(seed)

    def part(skill):
        def action(name, age_factor, size):
            amounts = {"time": rng.randint(size, 3 * size) / 2, "cost": rng.randint(size, 3 * size)}
            return {"name": name, "age_factor": age_factor, "skill": skill, **amounts}

        life = {"weibull": {"shape": rng.randint(15, 30) / 10, "scale": rng.randint(80, 140)}}
        actions = [action("service", 0.5, 1), action("replace", 0, 3)][-1 if "fleet" in features else 0 :]
        return {"life": life, "age": rng.randint(40, 120), "actions": actions}

    spec = {
        "objective": objective,
        "mission": {"duration": 30, "failure_cost": 150},
        "break": {"duration": 4, "setup": {"time": 0.5, "cost": 1}},
        "budget": {"cost": 26},
        "structure": {"series": ["A", {"parallel": ["B", "C"]}]},
        "components": {"A": part("pipes"), "B": part("wires"), "C": part("pipes")},
    }
    if "fleet" in features:
        del spec["components"]["C"]
        spec["structure"] = {"series": ["A", "B"]}
        units = {unit: {name: {"age": rng.randint(10, 120)} for name in "AB"} for unit in ("T1", "T2")}
        spec["fleet"] = {"units": units, "need": 1 + seed % 2}
        spec["break"]["duration"] = 7
    if "unit floors" in features:
        spec["fleet"]["each_min_reliability"] = 0.6
    if "crews" in features:
        spec["break"]["crews"] = {
            "fitters": {"count": 1, "skills": ["pipes"], "rate": 0.5},
            "contractors": {"count": 1, "rate": 1, "hire": 2, "time_factor": 0.8},
        }
    if "overtime" in features:
        spec["break"]["overtime"] = {"max_fraction": 0.5, "cost_rate": 2}
    if "pins" in features:
        first, second = (("T1/A", "T2/B") if "fleet" in features else "AB")[:: 1 if seed % 2 else -1]
        spec["pins"] = {first: "none", second: "replace"}
        spec["break"]["duration"] += 1  # so that the longest job fits
    if objective in ("min_cost", "min_time"):
        spec["mission"]["min_reliability"] = 0.7
    return spec


def changed(spec, path, value):
    """A copy with the value at a dotted path."""
    spec = section = copy.deepcopy(spec)
    *parents, key = path.split(".")
    for parent in parents:
        section = section[parent]
    section[key] = value
    return spec


def _units(spec):
    """Each unit as a problem of its own, by the prefix of its components."""
    states = (
        {f"{unit}/": state for unit, state in spec["fleet"]["units"].items()} if "fleet" in spec else {"": {}}
    )
    mission = {key: spec["mission"][key] for key in ("duration", "demand") if key in spec["mission"]}
    return {
        prefix: {
            "mission": mission,
            "structure": spec["structure"],
            "components": {name: part | state.get(name, {}) for name, part in spec["components"].items()},
        }
        for prefix, state in states.items()
    }


def ways_of(spec, plan):
    """The plan's scores under each of its schedules. `fits` covers the limits, not floors or pins."""
    units = [
        reference.evaluate(unit, {name: plan[prefix + name] for name in unit["components"]}).reliability[-1]
        for prefix, unit in _units(spec).items()
    ]
    reliability = sum(
        math.prod(chance if works else 1 - chance for chance, works in zip(units, outcome, strict=True))
        for outcome in itertools.product((0, 1), repeat=len(units))
        if sum(outcome) >= spec.get("fleet", {}).get("need", len(units))
    )
    crewed = spec | {"break": {"crews": {"one": {}}} | spec["break"]}
    return [Way(plan, reliability, units, *totals) for totals in schedule_check.every_schedule(crewed, plan)]


def is_feasible(spec, way):
    return (
        way.fits
        and way.reliability >= spec["mission"].get("min_reliability", 0)
        and min(way.units) >= spec.get("fleet", {}).get("each_min_reliability", 0)
        and all(way.plan[name] == pin for name, pin in spec.get("pins", {}).items())
    )


def value_of(spec, way):
    return {
        "max_reliability": way.reliability,
        "max_ready": sum(way.units),
        "min_cost": way.cost,
        "min_time": way.time,
        "min_total_cost": way.cost + spec["mission"]["failure_cost"] * (1 - way.reliability),
    }[spec["objective"]]


def best_value(spec):
    """The optimum by brute force; None if nothing is feasible."""
    options = {p + n: own for p, unit in _units(spec).items() for n, own in reference.options(unit).items()}
    plans = (dict(zip(options, row, strict=True)) for row in itertools.product(*options.values()))
    values = [value_of(spec, way) for plan in plans for way in ways_of(spec, plan) if is_feasible(spec, way)]
    return (max if spec["objective"].startswith("max") else min)(values, default=None)

"""Planning ahead by a plain recursion over every state, plan and joint outcome, and problems to try it on."""

import functools
import itertools
import math
import random
from collections import defaultdict
from typing import NamedTuple

import numpy as np
import random_problems
import reference
from reference_laws import Clock, mission_scenarios

import selmaint_jax as sm


def draw(seed, components=3, features=None, objective=None):
    """A random problem, changed so that its states are finite."""
    rng = random.Random(f"ahead {seed}")
    spec = random_problems.draw(seed, components=components, objective="max_reliability", features=features)
    duration = spec["mission"].get("duration")
    is_continuous = isinstance(duration, dict) and "discrete" not in duration
    if is_continuous and rng.random() < 0.5:
        spec["mission"]["duration"] = {"discrete": {"values": [8, 16], "probabilities": [0.7, 0.3]}}
        is_continuous = False
    for part in [*spec["types"].values(), *spec["components"].values()]:
        for law in ("life", "propagating_life"):
            if is_continuous and law in part:
                part[law] = {"exponential": {"mean": rng.randint(30, 90) * (1 if law == "life" else 4)}}
        for action in part.get("actions", []) if "life" in part and not _is_memoryless(part) else ():
            if action.get("when") == "failed":
                action["age_factor"] = 0
            elif action["age_factor"]:
                action["when"] = "working"
    spec["objective"] = objective or rng.choice(["max_reliability", "min_total_cost"])
    # Looking ahead pays where a set-up can be shared, or where a break cannot take all the work.
    pause, parts = spec["break"], [*spec["types"].values(), *spec["components"].values()]
    if spec["objective"] == "min_total_cost":
        spec["mission"]["failure_cost"] = rng.choice([20, 40, 100])
        pause["setup"] = pause.get("setup", {}) | {"cost": 6}
        spec.get("budget", {}).pop("cost", None)
    elif not {"confidence", "overtime", "work"} & pause.keys():
        longest = max(action.get("time", 0) for part in parts for action in part.get("actions", []))
        pause["duration"] = longest + pause.get("setup", {}).get("time", 0) + 0.01
    if "min_reliability" in spec["mission"]:  # away from any plan's own, where rounding would decide
        spec["mission"]["min_reliability"] = (np.array(spec["mission"]["min_reliability"]) * 0.9993).tolist()
    return spec


def _is_memoryless(part):
    return all("exponential" in part[law] for law in ("life", "propagating_life") if law in part)


class Scored(NamedTuple):
    plan: dict
    loss: float
    failure: float  # the unreliability; under max_ready, the expected number of units that are not ready
    meets_floors: bool


class Recursion:
    """Expected losses. A state holds each component's changes to the spec, as (field, value) pairs."""

    def __init__(self, spec, missions):
        self.spec, self.missions, self.units = spec, missions, spec.get("fleet", {}).get("units", {"": {}})
        own = {n: spec.get("types", {}).get(c.get("type"), {}) | c for n, c in spec["components"].items()}
        self.parts = {
            f"{unit}/{name}".lstrip("/"): part | state.get(name, {})
            for unit, state in self.units.items()
            for name, part in own.items()
        }
        self.lengths, self.weights = mission_scenarios(spec["mission"].get("duration", 0))
        self.start = ((),) * len(self.parts)
        for name in ("value", "planned", "scored", "outcomes", "_ends"):
            setattr(self, name, functools.cache(getattr(self, name)))

    def spec_in(self, state, is_first):
        changes = dict(zip(self.parts, map(dict, state), strict=True))
        free = {} if is_first else {"required": False}
        spec = {key: value for key, value in self.spec.items() if is_first or key != "pins"}
        spec["components"] = {n: c | changes.get(n, {}) | free for n, c in spec["components"].items()}
        if "fleet" in spec:
            units = {
                unit: {n: given.get(n, {}) | changes[f"{unit}/{n}"] for n in spec["components"]}
                for unit, given in self.units.items()
            }
            spec["fleet"] = spec["fleet"] | {"units": units}
        return spec

    def scored(self, state, is_first):
        """The plans within the limits. The reference evaluator knows no crews, fleets or pins."""
        spec, found = self.spec_in(state, is_first), []
        if {"fleet", "pins", "crews"} & {*spec, *spec.get("break", {})}:
            problem = sm.Problem(**spec)
            plans = [
                dict(zip(self.parts, row, strict=True))
                for row in itertools.product(*problem.options.values())
            ]
            scores = [(plan, sm.evaluate(problem, plan)) for plan in plans]
            scores = [(plan, s) for plan, s in scores if all("floor" in cause for cause in s.violations)]
        else:
            model = reference.Reference(spec)
            scores = [(p, model.evaluate(p)) for p in reference.plans(spec) if model.fits(*model.spend(p))]
        for plan, s in scores:
            loss = failure = s.unreliability[-1]
            if spec["objective"] == "max_ready":
                loss = failure = len(s.units) - sum(s.units.values())
            elif spec["objective"] == "min_total_cost":
                loss = s.cost + spec["mission"]["failure_cost"] * failure
            found.append(Scored(plan, loss, failure, s.feasible))
        return found

    def allowed(self, state, is_first):
        """The feasible plans; if there are none, the most reliable ones within the limits."""
        fitting = self.scored(state, is_first)
        if feasible := [one for one in fitting if one.meets_floors]:
            return feasible
        fitting = fitting or self.scored(state, False)
        least = min(one.failure for one in fitting)
        return [one for one in fitting if one.failure <= least * (1 + 1e-12)]

    def value(self, state, left, rule=None):
        """The least expected loss with `left` missions to go, or that of a `rule` from problem to plan."""
        is_first = left == self.missions
        if rule is None:
            return min(self.value_of(one, state, left) for one in self.allowed(state, is_first))
        plan = self.planned(rule, state, is_first)
        [chosen] = [one for one in self.allowed(state, is_first) if one.plan == plan]
        return self.value_of(chosen, state, left, rule)

    def planned(self, rule, state, is_first):
        return rule(sm.Problem(**self.spec_in(state, is_first)))

    def value_of(self, chosen, state, left, rule=None):
        outcomes = self.outcomes(state, tuple(chosen.plan.values())) if left > 1 else {}
        return chosen.loss + sum(chance * self.value(end, left - 1, rule) for end, chance in outcomes.items())

    def outcomes(self, state, options):
        """{state after the mission: its chance}"""
        found = defaultdict(float)
        for joint in itertools.product(*(e.items() for e in map(self._ends, self.parts, state, options))):
            if chance := float(math.prod(chances for _, chances in joint) @ self.weights):
                found[tuple(end for end, _ in joint)] += chance
        return found

    def _ends(self, name, changes, option):
        """{changes at the mission's end: their chance for each mission length}"""
        part, lengths = self.parts[name] | dict(changes), self.lengths
        action, ones = reference.open_actions(part).get(option), np.ones(len(lengths))
        failed = (("failed", True),)
        if "transitions" in part:
            row = part["transitions"][action["to"] if action else part["state"]]
            return {(("state", end),): chance * ones for end, chance in enumerate(row)}
        if part.get("failed") and not action:
            return {failed: ones}
        if "life" not in part:
            works = (action or part)["reliability"]
            return {(("failed", False),): works * ones, failed: (1 - works) * ones}
        age = part.get("age", 0) * (action["age_factor"] if action else 1)
        factor = (action or part).get("hazard_factor", 1)
        survives = Clock(part["life"], age, factor).survival(lengths)
        if "propagating_life" in part:
            survives = survives * Clock(part["propagating_life"], age, 1).survival(lengths)
        ends = defaultdict(lambda: 0 * ones, {failed: 1 - survives})
        for q, length in enumerate(lengths.tolist()):
            older = 0 if _is_memoryless(part) else age + length
            ends[("failed", False), ("age", older), ("hazard_factor", factor)][q] = survives[q]
        if self.spec["mission"].get("averaging") == "component":
            return {end: ones * (chances @ self.weights) for end, chances in ends.items()}
        return ends

"""Seeded problems with crews and every other feature, and their optimum by trying all plans and members."""

import itertools
import math
import random

import numpy as np
from random_problems import draw
from schedule_check import actions_in, best_totals, check_result, every_schedule, totals_of

import selmaint_jax as sm
from selmaint_jax.evaluator.prepared import prepare

OBJECTIVES = ("max_reliability", "min_cost", "min_time", "min_total_cost")


def random_crews(rng):
    counts = rng.choice([(2,), (3,), (2, 1), (2, 1), (1, 2), (1, 1), (1, 1, 1)])
    return {
        f"crew{index}": {
            "count": count,
            "rate": rng.choice([0, 1, 1.5, 4]),
            "hire": rng.choice([0, 0, 2, 7.5]),
            "time_factor": rng.choice([1, 1, 0.8, 1.5, 1 / 3]),
        }
        | ({"skills": rng.sample("abc", rng.randint(1, 2))} if rng.random() < 0.6 else {})
        for index, count in enumerate(counts)
    }


def crewed(seed, *, fleet=False, components=None):
    """A random problem with crews, whose limits lie at some schedule's totals, just under, or well away."""
    rng = random.Random(f"crews {seed}")
    objective = rng.choice([*OBJECTIVES, *["max_ready"] * 2 * fleet])
    count = components or (2 if fleet else rng.choice([3, 4, 4, 5]))
    data = draw(seed, components=count, objective="max_reliability", without=["simultaneous"])
    pause, mission, crews = data["break"], data["mission"], random_crews(rng)
    skills = [None, *(skill for crew in crews.values() for skill in crew.get("skills", "abc"))]
    pause.get("shared_saving", {}).pop("time", None)
    for part in [*data.get("types", {}).values(), *data["components"].values()]:
        saving = part.get("repeat_saving") or {}
        saving.pop("time", None)
        if "cost" not in saving:
            part.pop("repeat_saving", None)
        for index, action in enumerate(part.get("actions", [])):
            action["name"] += f" {index}"
            action.update({"skill": skill} if (skill := rng.choice(skills)) else {})
    length, overtime = pause.pop("duration", None), pause.pop("overtime", None)
    confidence, budget = pause.pop("confidence", None), data.pop("budget", {})
    mission.pop("min_reliability", None)
    if fleet:
        data["fleet"] = {"units": ["T1", "T2"], "need": rng.choice([1, 2])}
    pause["crews"] = crews

    table = Plans(data)
    anchor = max((rng.randrange(len(table.plans)) for _ in range(3)), key=lambda i: table.up[i, -1])
    totals = rng.choice(every_schedule(table.data, table.plans[anchor], saved=table.saved(anchor)))

    def near(amount):
        return amount * rng.choice([1, 1, 1, 0.999999, 0.85, 1.2])

    if confidence is not None:
        pause |= {"duration": length, "confidence": confidence}
    elif length is not None:
        pause["duration"] = near(totals.time) or 1
        if overtime:
            pause |= {"duration": pause["duration"] / (1 + overtime["max_fraction"]), "overtime": overtime}
    data["budget"] = budget | ({"cost": near(totals.cost)} if "cost" in budget else {})
    if objective in ("min_cost", "min_time") or rng.random() < 0.2:
        floors = [min(max(r * rng.uniform(0.9, 0.9999), 1e-4), 0.9999) for r in table.up[anchor].tolist()]
        mission["min_reliability"] = floors if isinstance(mission.get("demand"), list) else floors[0]
    if fleet and rng.random() < 0.4:
        data["fleet"]["each_min_reliability"] = max(1e-4, min(table.units(anchor)) * 0.999)
    if objective == "min_total_cost":
        mission["failure_cost"] = rng.choice([30, 200, 2000])
    problem = sm.Problem.from_dict(data | {"objective": objective})
    if rng.random() < 0.2:
        name = rng.choice(list(problem.options))
        problem = problem.with_overrides(pins={name: rng.choice(problem.options[name])})
    return problem


class Plans:
    """Every plan, scored without crews or limits. Who does what is left to `schedule_check`."""

    def __init__(self, data):
        self.data = sm.Problem.from_dict(data).to_dict()
        kept = {
            key: value
            for key, value in data["break"].items()
            if key in ("setup", "shared_saving", "labour_rate")
        }
        self._free = sm.Problem.from_dict(data | {"break": kept, "budget": {}})
        prepared = prepare(self._free)
        indices = np.array(list(itertools.product(*map(range, prepared.counts))))
        scores = prepared.score_few(indices)
        self.plans = [prepared.named(plan) for plan in indices]
        self.up, self.down = scores.reliability, scores.unreliability
        self.meets_floors, self.costs = scores.feasible, scores.totals[:, 0]

    def units(self, index):
        """The reliability of each unit of a fleet under that plan."""
        return list(sm.evaluate(self._free, self.plans[index]).units.values())

    def saved(self, index):
        """What shared and repeat savings take off the stated costs."""
        actions, pause = actions_in(self.data, self.plans[index]), self.data["break"]
        unpaid = {"crews": {"anyone": {}}} | {
            key: pause[key] for key in ("setup", "labour_rate") if key in pause
        }
        stated = totals_of({"break": unpaid}, actions, dict.fromkeys(actions, ("anyone", 1))).cost
        return stated - self.costs[index]


def time_limit(problem):
    return float(prepare(problem).tables.account.limits[1])


def best_values(problem, count=1):
    """The objective's values for the best plans that have a schedule, best first."""
    table, objective, found = Plans(problem.to_dict()), problem.objective, []
    if objective == "max_ready":
        least = np.array([-sum(table.units(index)) for index in range(len(table.plans))])
    elif objective == "max_reliability":
        least = -table.up[:, -1]
    elif objective == "min_time":
        least = np.zeros(len(table.plans))
    else:
        least = table.costs + (problem.mission.failure_cost or 0) * table.down[:, -1]
    # `least` bounds each plan's value from below, whatever its schedule; values to maximise are negated.
    for index in np.argsort(least):
        if len(found) >= count and least[index] >= found[count - 1]:
            break
        if table.meets_floors[index]:
            terms = {"saved": table.saved(index), "time_limit": time_limit(problem)}
            totals = best_totals(table.data, table.plans[index], **terms)
            crews_part = 0 if objective.startswith("max") else totals.cost - table.costs[index]
            if totals.fits:
                found = sorted(
                    [*found, totals.time if objective == "min_time" else least[index] + crews_part]
                )
    return [abs(value) for value in found[:count]]


def check_schedule_of(problem, result):
    """Asserts that the result's schedule is valid, within the limits, and the best for its plan."""
    table = Plans(problem.to_dict())
    saved = table.saved(table.plans.index(result.plan))
    assert check_result(problem, result, saved=saved, time_limit=time_limit(problem)).fits
    assert result.evaluation.feasible
    best = best_totals(table.data, result.plan, saved=saved, time_limit=time_limit(problem))
    pair = (result.time, best.time) if problem.objective == "min_time" else (result.cost, best.cost)
    assert math.isclose(*pair, rel_tol=1e-9, abs_tol=1e-12), "the schedule is the plan's best"

"""Checks schedules from a problem's plain data, `problem.to_dict()`. It shares no code with the package.

Cost savings and random breaks are not worked out here: pass `saved` and `time_limit` for those.
"""

import itertools
import math
from typing import NamedTuple

SLACK = 1e-9


class Totals(NamedTuple):
    cost: float
    time: float
    fits: bool


def crews_in(data):
    """{crew: its data, with the defaults filled in}"""
    defaults = {"count": 1, "skills": None, "rate": 0, "hire": 0, "time_factor": 1}
    return {name: defaults | dict(crew) for name, crew in data["break"]["crews"].items()}


def actions_in(data, plan):
    """{component: its action's data}, for those that the plan gives one."""
    found = {}
    for name, chosen in plan.items():
        if chosen == "none":
            continue
        component = data["components"][name.partition("/")[2] if data.get("fleet") else name]
        component = data.get("types", {}).get(component.get("type"), {}) | component
        if data.get("fleet") and isinstance(units := data["fleet"]["units"], dict):
            component = component | (units[name.partition("/")[0]] or {}).get(name.partition("/")[2], {})
        condition = "failed" if component.get("failed") else "working"
        named = [action for action in component["actions"] if action["name"] == chosen]
        if len(named) > 1:
            named = [action for action in named if action.get("when") == condition]
        (found[name],) = named
    return found


def has_skill(crew, action):
    skills = [crew["skills"]] if isinstance(crew["skills"], str) else crew["skills"]
    return skills is None or action.get("skill") is None or action["skill"] in skills


def totals_of(data, actions, who, *, end=0.0, saved=0.0, time_limit=None):
    """The totals when `who` is {component: (crew, member)}. `end` is the last job's, if members wait."""
    pause, crews, loads = data["break"], crews_in(data), {}
    for name, action in actions.items():
        loads[who[name]] = (
            loads.get(who[name], 0) + action.get("time", 0) * crews[who[name][0]]["time_factor"]
        )
    setup = pause.get("setup", {}) if actions else {}
    time = max(end, setup.get("time", 0) + max(loads.values(), default=0))
    cost = setup.get("cost", 0) - saved
    cost += sum(a.get("cost", 0) + pause.get("labour_rate", 0) * a.get("time", 0) for a in actions.values())
    cost += sum(crews[crew]["rate"] * load + crews[crew]["hire"] for (crew, _), load in loads.items())
    overtime, length = pause.get("overtime"), pause.get("duration", math.inf)
    if overtime and time > length * (1 + SLACK):
        cost += overtime.get("cost_rate", 0) * (time - length)
    if time_limit is None:
        time_limit = length * (1 + (overtime["max_fraction"] if overtime else 0))
    fits = time <= time_limit * (1 + SLACK)
    for resource, limit in data.get("budget", {}).items():
        used = (
            cost if resource == "cost" else sum(a.get("uses", {}).get(resource, 0) for a in actions.values())
        )
        fits = fits and used <= limit * (1 + SLACK)
    return Totals(cost, time, fits)


def check_schedule(data, plan, schedule, cost, time, **terms):
    """Asserts that the schedule does the plan, by skilled members, one job at a time, with these totals."""
    crews, actions = crews_in(data), actions_in(data, plan)
    assert sorted(job["component"] for job in schedule) == sorted(actions), "each action is done once"
    setup, noise = data["break"].get("setup", {}).get("time", 0), SLACK * time
    for job in schedule:
        action, crew = actions[job["component"]], crews[job["crew"]]
        assert job["action"] == action["name"], job
        assert job["member"] in range(1, crew["count"] + 1), job
        assert has_skill(crew, action), job
        assert job["start"] >= setup - noise, job
        assert abs(job["end"] - job["start"] - action.get("time", 0) * crew["time_factor"]) <= noise, job
    for one, other in itertools.combinations(schedule, 2):
        if (one["crew"], one["member"]) == (other["crew"], other["member"]):
            assert one["end"] <= other["start"] + noise or other["end"] <= one["start"] + noise, (one, other)
    who = {job["component"]: (job["crew"], job["member"]) for job in schedule}
    totals = totals_of(data, actions, who, end=max((job["end"] for job in schedule), default=0), **terms)
    assert math.isclose(totals.cost, cost, rel_tol=SLACK, abs_tol=1e-12), (totals.cost, cost)
    assert math.isclose(totals.time, time, rel_tol=SLACK), (totals.time, time)
    return totals


def check_result(problem, result, **terms):
    """For an Evaluation, or anything else with a plan, a schedule, a cost and a time."""
    return check_schedule(problem.to_dict(), result.plan, result.schedule, result.cost, result.time, **terms)


def every_schedule(data, plan, fixed=None, **terms):
    """Totals for every way to give out the jobs. `fixed` is {component: (crew, member or None)}."""
    crews, actions = crews_in(data), actions_in(data, plan)
    members = [(name, number) for name, crew in crews.items() for number in range(1, crew["count"] + 1)]

    def choices(name):
        if name in (fixed or {}):
            return [member for member in members if fixed[name] in (member, (member[0], None))]
        return [member for member in members if has_skill(crews[member[0]], actions[name])]

    return [
        totals_of(data, actions, dict(zip(actions, who, strict=True)), **terms)
        for who in itertools.product(*map(choices, actions))
    ]


def best_totals(data, plan, fixed=None, **terms):
    """By brute force: the cheapest that fits, or under min_time the shortest; if none fits, the shortest."""
    every = every_schedule(data, plan, fixed, **terms)
    fitting = [totals for totals in every if totals.fits]
    if fitting and data.get("objective") != "min_time":
        least = min(totals.cost for totals in fitting)
        return min((t for t in fitting if t.cost <= least * (1 + 1e-11)), key=lambda totals: totals.time)
    least = min(totals.time for totals in fitting or every)
    return min(totals for totals in fitting or every if totals.time <= least * (1 + 1e-11))

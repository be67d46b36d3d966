"""HiGHS on the literature's model of crews: a pattern for each stage, a binary for each job and member.

Only the search is timed. Listing the patterns and building the model are left out in its favour.
"""

import math
from typing import NamedTuple

import numpy as np

from benchmarks.peers_solving import LOG_SCALE, run_highs, working_patterns
from benchmarks.plain_model import PlainModel
from benchmarks.plants import Spec


class Member(NamedTuple):
    crew: str
    number: int
    skills: tuple[str, ...] | None
    rate: float
    hire: float
    time_factor: float


class CrewedAnswer(NamedTuple):
    status: str
    jobs: dict[int, tuple[int, int]] | None  # by component, its option and its member
    bound: float | None
    seconds: float


class CrewedModel:
    """A `PlainModel` whose actions have skills, with none of our own arithmetic."""

    def __init__(self, spec: Spec) -> None:
        pause = dict(spec["break"])
        self.members = [
            Member(
                name,
                n + 1,
                tuple(crew.get("skills", ())) or None,
                crew.get("rate", 0),
                crew.get("hire", 0),
                crew.get("time_factor", 1),
            )
            for name, crew in pause.pop("crews").items()
            for n in range(crew.get("count", 1))
        ]
        self.skills, components = [], {}
        for name, component in spec["components"].items():
            condition = "failed" if component.get("failed") else "working"
            actions = [dict(a) for a in component["actions"] if a.get("when") in (None, condition)]
            self.skills.append([None, *(action.pop("skill", None) for action in actions)])
            components[name] = component | {"actions": actions}
        self.plain = PlainModel(spec | {"break": pause, "components": components})

    def can_do(self, member: Member, component: int, option: int) -> bool:
        skill = self.skills[component][option]
        return member.skills is None or skill is None or skill in member.skills

    def value(self, jobs: dict[int, tuple[int, int]]) -> float:
        """The objective's value for a schedule, which must be within every limit."""
        plain, plan, loads = self.plain, np.zeros(len(self.skills), int), dict[Member, float]()
        for component, (option, index) in jobs.items():
            member, plan[component] = self.members[index], option
            assert self.can_do(member, component, option), f"{member} lacks a skill"
            loads[member] = loads.get(member, 0) + plain.options[component][1, option] * member.time_factor
        reliability, _, cost = (float(array[0]) for array in plain.score(plan[None]))
        cost += sum(member.hire + member.rate * load for member, load in loads.items())
        length = max(loads.values(), default=0.0)
        pairs = ((length, plain.time_limit), (cost, plain.cost_limit), (plain.floor, reliability))
        assert all(small <= large * (1 + 1e-9) for small, large in pairs), f"a limit is broken: {pairs}"
        return {"max_reliability": reliability, "min_time": length, "min_cost": cost}[plain.objective]


def highs_crews(spec: Spec, time_limit: float) -> CrewedAnswer:
    import highspy

    model, highs = CrewedModel(spec), highspy.Highs()
    plain, members, total = model.plain, model.members, highs.qsum
    highs.silent()
    for option, value in (("mip_rel_gap", 0.0), ("time_limit", float(time_limit))):
        highs.setOptionValue(option, value)
    does = {
        (component, option, index): highs.addBinary()
        for component, table in enumerate(plain.options)
        for option in range(1, table.shape[1])
        for index, member in enumerate(members)
        if model.can_do(member, component, option)
    }
    risks = []
    for needed, components in plain.stages():
        # Jobs go whole to members, so no pattern dominates another by its totals.
        choices, patterns = working_patterns(plain, needed, components)
        picks = highs.addBinaries(len(choices))
        highs.addConstr(total(picks) == 1)
        risks.append(total(picks * (LOG_SCALE * patterns[:, 0])))
        for component, column in zip(components, choices.T, strict=True):
            for option in range(1, plain.options[component].shape[1]):
                doers = [does[key] for i in range(len(members)) if (key := (component, option, i)) in does]
                highs.addConstr(total(picks[column == option]) == total(doers))

    longest = min(plain.time_limit, 2 * sum(table[1].max() for table in plain.options))
    length, costs = highs.addVariable(ub=longest), []
    for index, member in enumerate(members):
        own = [(plain.options[c][:, o], x) for (c, o, i), x in does.items() if i == index]
        load = total([float(amounts[1] * member.time_factor) * x for amounts, x in own])
        highs.addConstr(load <= (length if plain.objective == "min_time" else longest))
        costs += [member.rate * load, *(float(amounts[2]) * x for amounts, x in own)]
        if member.hire:
            hired = highs.addBinary()
            highs.addConstr(load <= longest * hired)
            costs.append(member.hire * hired)
    risk, cost = total(risks), total(costs)
    if plain.cost_limit < math.inf:
        highs.addConstr(cost <= plain.cost_limit)
    if plain.floor:
        highs.addConstr(risk <= -LOG_SCALE * math.log(plain.floor))
    highs.setObjective({"max_reliability": risk, "min_cost": cost, "min_time": 1.0 * length}[plain.objective])

    run, jobs = run_highs(highs), None
    if run.values is not None:
        jobs = {c: (o, i) for (c, o, i), x in does.items() if run.values[x.index] > 0.5}
    bound = run.bound
    if plain.objective == "max_reliability":
        bound = math.exp(-max(bound, 0) / LOG_SCALE)
    return CrewedAnswer(run.status, jobs, bound, run.seconds)

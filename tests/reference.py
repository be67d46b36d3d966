"""A slow, plain answer to every problem: list all component states, and all plans.

It reads the raw problem dict and imports nothing from the package, so the two can only agree by both
being right. It does not validate its input.
"""

import functools
import itertools
import json
import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from reference_laws import Clock, break_limit, mission_scenarios, tanh_sinh
from reference_standby import group_states, groups_in
from reference_structure import exact, outputs_of_all_states

TOLERANCE = 1e-9


@dataclass(frozen=True)
class Evaluation:
    reliability: list[float]
    unreliability: list[float]
    cost: float
    time: float
    uses: dict[str, float]
    feasible: bool
    distribution: dict[float, float]  # output -> probability, ascending, without impossible outputs


@dataclass(frozen=True)
class Optimum:
    value: float | None  # None where no plan is feasible
    plan: dict[str, str] | None


def options(spec):
    """{component: names of its open actions}, "none" first unless the component is required."""
    return {name: list(actions) for name, actions in prepared(spec).actions.items()}


def plans(spec):
    """Every plan, the last component changing fastest."""
    choices = options(spec)
    return (dict(zip(choices, row, strict=True)) for row in itertools.product(*choices.values()))


def evaluate(spec, plan):
    """Score a {component: action} plan; a missing name means none."""
    return prepared(spec).evaluate(plan)


def objective_value(spec, evaluation):
    objective = spec.get("objective", "max_reliability")
    if objective == "max_reliability":
        return evaluation.reliability[-1]
    return evaluation.cost if objective == "min_cost" else evaluation.time


def optimum(spec):
    """The best feasible plan, by brute force."""
    model, objective = prepared(spec), spec.get("objective", "max_reliability")
    affordable = [(plan, spent) for plan in plans(spec) if model.fits(*(spent := model.spend(plan)))]
    if objective == "max_reliability":
        scored = [(plan, model.evaluate(plan)) for plan, _ in affordable]
        scored.sort(key=lambda pair: (-pair[1].reliability[-1], pair[1].unreliability[-1]))
    else:
        affordable.sort(key=lambda pair: pair[1][0 if objective == "min_cost" else 1])
        scored = ((plan, model.evaluate(plan)) for plan, _ in affordable)
    return next((Optimum(objective_value(spec, e), p) for p, e in scored if e.feasible), Optimum(None, None))


def prepared(spec):
    return _prepared(json.dumps(spec))


@functools.lru_cache(maxsize=4)
def _prepared(text):
    return Reference(json.loads(text))


def as_list(value):
    return value if isinstance(value, list) else [value]


def open_actions(component):
    found = {} if component.get("required") else {"none": None}
    for action in component.get("actions", []):
        if "transitions" in component:
            state = component["state"]
            is_open, failed = action.get("from", state) == state and state < action["to"], state == 0
        else:
            is_open, failed = True, component.get("failed", False)
        if is_open and action.get("when") in (None, "failed" if failed else "working"):
            found[action["name"]] = action
    return found


def multiple(saving, resource, m):
    """What m like actions take of `resource` ("cost" or "time"), in units of one."""
    if not saving or resource not in saving:
        return m
    x = saving[resource]
    if saving["model"] == "factor":
        return 1 + (m - 1) * x
    if saving["model"] == "plateau":
        return saving["floor"] * m + m ** (1 - x)
    if saving["model"] == "exponential":
        return m ** (1 - x) * math.exp(saving["upturn"] * m)
    return m ** (1 - x)


class Reference:
    def __init__(self, spec):
        self.spec, self.types = spec, spec.get("types", {})
        self.mission, self.pause = spec.get("mission", {}), spec.get("break", {})
        self.parts = {n: {**self.types.get(c.get("type"), {}), **c} for n, c in spec["components"].items()}
        self.actions = {name: open_actions(part) for name, part in self.parts.items()}
        self.time_limit = break_limit(self.pause)
        self.times, self.weights = mission_scenarios(self.mission.get("duration", 0))
        self.isolates = defaultdict(list)
        for dependency in spec.get("dependencies", []):
            self.isolates[dependency["trigger"]] += dependency["isolates"]
        # The propagating components that each trigger races against.
        self.rivals = {
            name: [
                d for d in dict.fromkeys(self.isolates.get(name, [])) if "propagating_life" in self.parts[d]
            ]
            for name in self.parts
        }
        self.groups = {name: group for group in groups_in(spec) for name in group["of"]}
        self.table, self.joint = functools.cache(self._table), functools.lru_cache(512)(self._joint)
        self.clock = functools.cache(self._clock)

    def spend(self, plan):
        """(cost, time, uses) of a plan."""
        groups, uses = defaultdict(list), defaultdict(float)
        for name, part in self.parts.items():
            if action := self.actions[name].get(plan.get(name, "none")):
                condition = part["state"] if "transitions" in part else part.get("failed", False)
                groups[part.get("type"), condition, action["name"]].append(action)
                for resource, amount in action.get("uses", {}).items():
                    uses[resource] += amount
        done = [action for group in groups.values() for action in group]
        if not done:
            return 0.0, 0.0, {}
        totals = {}
        for resource in ("cost", "time"):
            totals[resource] = -(len(done) - 1) * self.pause.get("shared_saving", {}).get(resource, 0)
            for (kind, _, _), group in groups.items():
                share = multiple(self.types.get(kind, {}).get("repeat_saving"), resource, len(group)) / len(
                    group
                )
                totals[resource] += share * sum(action.get(resource, 0) for action in group)
        setup, work = self.pause.get("setup", {}), totals["time"]
        longest = max(action.get("time", 0) for action in done)
        time = setup.get("time", 0) + (longest if self.pause.get("work") == "simultaneous" else work)
        cost = totals["cost"] + self.pause.get("labour_rate", 0) * work + setup.get("cost", 0)
        if "overtime" in self.pause:
            cost += self.pause["overtime"].get("cost_rate", 0) * max(0, time - self.pause["duration"])
        return cost, time, dict(uses)

    def fits(self, cost, time, uses):
        spent = {**uses, "cost": cost}
        pairs = [(spent.get(name, 0), limit) for name, limit in self.spec.get("budget", {}).items()]
        return all(total <= limit * (1 + TOLERANCE) for total, limit in [*pairs, (time, self.time_limit)])

    def _clock(self, name, option, law):
        """The component's `life` or `propagating_life` after an option; None if it stays failed."""
        part, action = self.parts[name], self.actions[name].get(option)
        if action is None and part.get("failed"):
            return None
        age = part.get("age", 0) * (action["age_factor"] if action else 1)
        return Clock(part[law], age, (action or part).get("hazard_factor", 1) if law == "life" else 1)

    def _quiet(self, name, option, times):
        """P(the component has spread nothing by each time)."""
        clock = "propagating_life" in self.parts[name] and self.clock(name, option, "propagating_life")
        return clock.survival(times) if clock else np.ones_like(times)

    def _table(self, name, option, partner_options):
        """[mission node, end state]: P(that state, and no propagated failure that this table answers for).

        `partner_options` are those of a trigger's rivals, or of the members of a standby group.
        """
        part, action, t = self.parts[name], self.actions[name].get(option), self.times
        if group := self.groups.get(name):  # its first member stands for it, and the others are down
            if name != group["of"][0]:
                return np.tile([1.0, 0.0], (len(t), 1))
            clocks = [
                self.clock(*chosen, "life") for chosen in zip(group["of"], partner_options, strict=True)
            ]
            return group_states([clock for clock in clocks if clock], group.get("switch", 1), t)
        if "transitions" in part:
            return np.tile(part["transitions"][action["to"] if action else part["state"]], (len(t), 1))
        if "life" not in part:
            up = action["reliability"] if action else 0 if part.get("failed") else part["reliability"]
            return np.tile([1.0 - up, up], (len(t), 1))
        life = self.clock(name, option, "life")
        if life is None:
            return np.tile([1.0, 0.0], (len(t), 1))
        down, up = life.failure(t), life.survival(t)
        if rivals := list(zip(self.rivals[name], partner_options, strict=True)):
            fraction, _, weight = tanh_sinh(1 / 32, 4.5)
            moments = t[:, None] * fraction
            quiet = math.prod(self._quiet(*rival, moments) for rival in rivals)
            down = t * ((life.density(moments) * quiet) @ weight)
            up = up * math.prod(self._quiet(*rival, t) for rival in rivals)
        table = np.stack([down, up], axis=1)
        if not any(name in rivals for rivals in self.rivals.values()):
            table *= self._quiet(name, option, t)[:, None]
        return table

    def _joint(self, keys):
        joint = np.ones((len(self.times), 1))
        for key in keys:
            table = self.table(*key)
            if self.mission.get("averaging") == "component":
                table = (self.weights @ table)[None]
            joint = (joint[:, :, None] * table[:, None, :]).reshape(len(self.times), -1)
        return joint

    @functools.cached_property
    def outputs(self):
        """The distinct outputs (0 first), and each joint state's index into them."""
        return outputs_of_all_states(self.spec, self.parts, self.isolates)

    @functools.cached_property
    def meets(self):
        demands = [exact(demand) for demand in as_list(self.mission.get("demand", 1))]
        return np.array([[value >= demand for value in self.outputs[0]] for demand in demands], float)

    def evaluate(self, plan):
        chosen = {name: plan.get(name, "none") for name in self.parts}
        assert set(plan) <= set(chosen) and all(
            o == "none" or o in self.actions[n] for n, o in chosen.items()
        )
        partners = self.rivals | {group["of"][0]: group["of"] for group in self.groups.values()}
        keys = tuple((n, o, tuple(chosen[d] for d in partners[n])) for n, o in chosen.items())
        half = len(keys) // 2  # halves recur from plan to plan, which makes them worth caching
        states = (self.joint(keys[:half]).T * self.weights) @ self.joint(keys[half:])
        values, index = self.outputs
        mass = np.bincount(index, states.ravel(), len(values))
        if any("propagating_life" in part for part in self.parts.values()):
            mass[0] += max(0.0, 1 - mass.sum())
        reliability, unreliability = (self.meets @ mass).tolist(), ((1 - self.meets) @ mass).tolist()
        floors = as_list(self.mission.get("min_reliability", []))
        cost, time, uses = self.spend(chosen)
        feasible = (
            self.fits(cost, time, uses)
            and all(option in self.actions[name] for name, option in chosen.items())
            and all(map(meets_floor, floors, reliability, unreliability))
        )
        distribution = {float(v): p for v, p in zip(values, mass.tolist(), strict=True) if p > 0}
        return Evaluation(reliability, unreliability, cost, time, uses, feasible, distribution)


def meets_floor(floor, reliability, unreliability):
    if floor <= 0.5:
        return reliability >= floor * (1 - TOLERANCE)
    return unreliability <= (1 - floor) * (1 + TOLERANCE)

"""A problem as the user of an optimiser would write it down, with none of our own arithmetic.

It covers Weibull components that work or fail, a fixed mission, time and cost that add up, and series,
parallel and k-out-of-n blocks that share nothing. Anything else raises `NotCovered`.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from benchmarks.plants import Spec

_SLACK = 1e-9


class NotCovered(ValueError):
    pass


class Block(NamedTuple):
    needed: int
    members: list["Block | int"]  # a number is a component


class Answer(NamedTuple):
    """What a solver says, and the seconds of the part that is compared."""

    status: str
    plan: list[int] | None
    bound: float | None
    seconds: float


class PlainModel:
    def __init__(self, spec: Spec) -> None:
        _only(spec, "format name objective mission break budget structure blocks types components")
        mission = _only(spec.get("mission", {}), "duration min_reliability failure_cost")
        self.objective = spec.get("objective", "max_reliability")
        self.floor = _number(mission.get("min_reliability", 0))
        self.failure_cost = mission.get("failure_cost", 0)
        self.time_limit = _number(_only(spec.get("break", {}), "duration").get("duration", math.inf))
        self.cost_limit = _only(spec.get("budget", {}), "cost").get("cost", math.inf)
        types, duration = spec.get("types", {}), _number(mission.get("duration"))
        self.options = [
            _options(types.get(fields.get("type"), {}) | fields, duration)
            for fields in spec["components"].values()
        ]
        """For each component, the rows survival, time and cost, with a column for each option."""
        unused = {name: index for index, name in enumerate(spec["components"])}
        self.structure = _block(spec["structure"], spec.get("blocks", {}), unused)

    def stages(self) -> list[tuple[int, list[int]]]:
        """How many components each stage needs, and which it has."""
        top, stages = self.structure, []
        if not isinstance(top, Block) or top.needed < len(top.members):
            raise NotCovered("the top is not a series")
        for member in top.members:
            needed, members = member if isinstance(member, Block) else (1, [member])
            components = [index for index in members if isinstance(index, int)]
            if len(components) < len(members):
                raise NotCovered("a stage is nested")
            stages.append((needed, components))
        return stages

    def score(self, plans: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Reliability, time and cost of plans [B, n]."""
        chosen = np.array([table[:, column] for table, column in zip(self.options, plans.T, strict=True)])
        return fold(self.structure, chosen[:, 0], at_least), chosen[:, 1].sum(0), chosen[:, 2].sum(0)

    def value(self, plan: Sequence[int]) -> float:
        """The objective's value for a plan, which must be within every limit."""
        reliability, time, cost = (float(array[0]) for array in self.score(np.array([plan])))
        pairs = ((time, self.time_limit), (cost, self.cost_limit), (self.floor, reliability))
        if any(small > large * (1 + _SLACK) for small, large in pairs):
            raise AssertionError(f"a plan breaks a limit: {reliability=}, {time=}, {cost=}")
        if self.objective == "min_total_cost":
            return cost + self.failure_cost * (1 - reliability)
        return {"max_reliability": reliability, "min_time": time, "min_cost": cost}[self.objective]


def fold(node: Block | int, chances: Any, combine: Callable[[int, list[Any]], Any]) -> Any:
    if isinstance(node, int):
        return chances[node]
    return combine(node.needed, [fold(member, chances, combine) for member in node.members])


def at_least(needed: int, chances: list[Any]) -> Any:
    """The chance that so many independent members work, from arrays or a solver's expressions."""
    if needed == len(chances):
        return math.prod(chances)
    exactly: list[Any] = [1.0] + [0.0] * (needed - 1)
    for chance in chances:
        exactly = [
            exactly[count] * (1 - chance) + (exactly[count - 1] * chance if count else 0)
            for count in range(needed)
        ]
    return 1 - sum(exactly)


def _options(component: Spec, mission: float) -> np.ndarray:
    _only(component, "type life age failed actions")
    life = component.get("life", {}).get("weibull")
    if life is None:
        raise NotCovered("a life is not Weibull")
    age, failed = component.get("age", 0), component.get("failed", False)

    def survival(start: float) -> float:
        shape, scale = life["shape"], life["scale"]
        return math.exp((start / scale) ** shape - ((start + mission) / scale) ** shape)

    options = [(0.0 if failed else survival(age), 0.0, 0.0)]
    for action in component.get("actions", []):
        _only(action, "name when age_factor time cost")
        if action.get("when") in (None, "failed" if failed else "working"):
            after = survival(age * action["age_factor"])
            options.append((after, action.get("time", 0.0), action.get("cost", 0.0)))
    return np.array(options).T


def _block(node: Any, blocks: Spec, unused: dict[str, int]) -> Block | int:
    if isinstance(node, str):
        if node in blocks:
            return _block(blocks[node], blocks, unused)
        if node not in unused:
            raise NotCovered(f"{node} is used twice")
        return unused.pop(node)
    [(kind, inside)] = _only(node, "series parallel k_of_n").items()
    members: Iterable[Any] = inside["of"] if kind == "k_of_n" else inside
    parts = [_block(member, blocks, unused) for member in members]
    return Block(inside["k"] if kind == "k_of_n" else len(parts) if kind == "series" else 1, parts)


def _only(fields: Spec, known: str) -> Spec:
    if others := set(fields) - set(known.split()):
        raise NotCovered(f"the peers do not model {', '.join(sorted(others))}")
    return fields


def _number(value: Any) -> float:
    if not isinstance(value, int | float):
        raise NotCovered(f"{value!r} is not one fixed number")
    return value

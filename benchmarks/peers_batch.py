"""Peers that score a batch of plans: vectorised NumPy, a parallel Numba loop, and RePyability.

Each is built for one problem, and maps plans [B, n] to `PeerScores`. All start from the same table of each
option's survival, so only the scoring is compared. They cover series and parallel blocks of two-state
components, one demand level, and time and cost that add up; they do not check their input.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.lowering.resources.account import COST, TIME
from selmaint_jax.lowering.resources.set_up import SetUp
from selmaint_jax.model import Problem
from selmaint_jax.model.structure import Node, Parallel, Series

_CACHED_VALUES = 1 << 14
"""The array peers work in blocks of this many values, which keeps their temporaries in cache."""


class PeerScores(NamedTuple):
    reliability: np.ndarray
    time: np.ndarray
    cost: np.ndarray | None  # left out when no action has a cost
    feasible: np.ndarray


Peer = Callable[[np.ndarray], PeerScores]


@dataclass(frozen=True)
class PeerModel:
    """What a user of another tool would write down about the problem."""

    structure: Node  # blocks expanded
    names: list[str]
    capacity: dict[str, float]
    demand: float
    survival: np.ndarray  # [n, options, scenarios]
    weights: np.ndarray  # [scenarios]
    time: np.ndarray  # [n, options]
    cost: np.ndarray  # [n, options]
    time_limit: float
    cost_limit: float
    floor: float

    @classmethod
    def of(cls, problem: Problem) -> "PeerModel":
        leaves, account, _ = prepare(problem).tables
        capacity = {name: component.capacity for name, component in problem.resolved.items()}
        extras = (leaves.spread, leaves.races, None if account.has_only(SetUp) else account.rules)
        if (
            any(extra is not None for extra in extras)
            or account.fixed.any()
            or len(account.fixed) > 2
            or len(problem.mission.levels) > 1
            or any(isinstance(value, tuple) for value in capacity.values())
        ):
            raise ValueError("the peers cover two-state components, one demand, and plain time and cost")
        unused = set(capacity)

        def expand(node: Node) -> Node:
            if isinstance(node, Series | Parallel):
                return type(node)(tuple(map(expand, node.of)))
            if isinstance(node, str) and node in problem.blocks:
                return expand(problem.blocks[node])
            if node not in unused:
                raise ValueError("the peers cover series and parallel blocks that share no component")
            unused.remove(node)
            return node

        return cls(
            expand(problem.structure),
            list(capacity),
            capacity,
            problem.mission.levels[0],
            np.ascontiguousarray(leaves.up[:, :, 0]),
            leaves.weights,
            np.ascontiguousarray(account.amounts[..., TIME]),
            np.ascontiguousarray(account.amounts[..., COST]),
            account.ceilings[TIME],
            account.ceilings[COST],
            (problem.mission.floors or (0.0,))[0],
        )

    @property
    def is_binary(self) -> bool:
        """Whether any one path meets the demand."""
        return min(self.capacity.values()) >= self.demand

    def formula(self, node: Node) -> str:
        """The closed form of a block's reliability, in the components' own r0, r1, ..."""
        if isinstance(node, Series):
            return "(" + " * ".join(map(self.formula, node.of)) + ")"
        if not isinstance(node, Parallel):
            return self._at_least([node], self.demand)
        if self.is_binary:
            return "(1 - " + " * ".join(f"(1 - {self.formula(member)})" for member in node.of) + ")"
        return self._at_least(node.of, self.demand)

    def _at_least(self, members: Sequence[Any], demand: float) -> str:
        if not all(isinstance(member, str) for member in members):
            raise ValueError("with capacities, the peers cover parallel stages of single components")
        if demand <= 0 or sum(self.capacity[name] for name in members) < demand:
            return "1.0" if demand <= 0 else "0.0"
        r = f"r{self.names.index(members[0])}"
        works = self._at_least(members[1:], demand - self.capacity[members[0]])
        fails = self._at_least(members[1:], demand)
        if works == fails:
            return works
        first = r if works == "1.0" else f"{r} * {works}"
        return f"({first})" if fails == "0.0" else f"({first} + (1 - {r}) * {fails})"


def numba_loop(problem: Problem) -> Peer:
    """One thread-parallel pass over the plans, with the structure written out as a formula."""
    import numba

    model = PeerModel.of(problem)
    components, priced = range(len(model.names)), bool(model.cost.any())
    lines = [
        "def kernel(plans, limits, reliability, time, cost, feasible):",
        "  for p in prange(len(plans)):",
        # Unsigned indices spare Numba its test for negative ones.
        *(f"    o{i} = uint8(plans[p, {i}])" for i in components),
        "    r = 0.0",
        f"    for q in range({len(model.weights)}):",
        *(f"      r{i} = survival[{i}, o{i}, q]" for i in components),
        f"      r += weights[q] * {model.formula(model.structure)}",
        "    t = " + " + ".join(f"times[{i}, o{i}]" for i in components),
        "    c = " + (" + ".join(f"costs[{i}, o{i}]" for i in components) if priced else "0.0"),
        "    reliability[p] = r",
        "    time[p] = t",
        "    cost[p] = c" if priced else "",
        "    feasible[p] = (t <= limits[0]) & (c <= limits[1]) & (r >= limits[2])",
    ]
    # Numba freezes global arrays into the code, so the tables' strides become constants.
    scope: dict[str, Any] = {"prange": numba.prange, "uint8": numba.uint8}
    scope |= {"survival": model.survival, "weights": model.weights, "times": model.time, "costs": model.cost}
    exec("\n".join(lines), scope)
    kernel = numba.njit(parallel=True, fastmath={"reassoc", "contract", "nsz"})(scope["kernel"])
    limits = np.array([model.time_limit, model.cost_limit, model.floor])

    def score(plans: np.ndarray) -> PeerScores:
        size = len(plans)
        reliability, time, cost = np.empty(size), np.empty(size), np.empty(size if priced else 0)
        feasible = np.empty(size, bool)
        kernel(plans, limits, reliability, time, cost, feasible)
        return PeerScores(reliability, time, cost if priced else None, feasible)

    return score


def numpy_vectorised(problem: Problem) -> Peer:
    """The same formula on arrays along the plan axis."""
    model = PeerModel.of(problem)
    formula = compile(model.formula(model.structure), "<structure>", "eval")
    return _in_blocks(model, lambda chances: eval(formula, {f"r{i}": r for i, r in enumerate(chances)}), 1)


def repyability_batched(problem: Problem) -> Peer:
    """RePyability's block diagram, given one array of probabilities for each component."""
    from repyability import RBD

    model = PeerModel.of(problem)
    edges: list[tuple[Any, Any]] = []

    def connect(node: Any, sources: list[Any]) -> list[Any]:
        if isinstance(node, Parallel):
            return [end for member in node.of for end in connect(member, sources)]
        if isinstance(node, Series):
            for member in node.of:
                sources = connect(member, sources)
            return sources
        edges.extend(product(sources, [node]))
        return [node]

    source, sink = 0, 1
    edges.extend(product(connect(model.structure, [source]), [sink]))
    diagram = RBD(edges) if model.is_binary else RBD(edges, capacity=model.capacity)

    def reliability(chances: list[np.ndarray]) -> np.ndarray:
        by_name = dict(zip(model.names, chances, strict=True))
        if model.is_binary:
            return diagram.system_probability(by_name)
        output = diagram.system_capacity(by_name)
        return output.probabilities[output.levels >= model.demand].sum(axis=0)

    return _in_blocks(model, reliability, 2)


def _in_blocks(model: PeerModel, reliability: Callable[[list[np.ndarray]], np.ndarray], scale: int) -> Peer:
    scenarios, priced = len(model.weights), bool(model.cost.any())
    step = scale * _CACHED_VALUES // scenarios

    def score(plans: np.ndarray) -> PeerScores:
        up, time, cost = (np.zeros(len(plans)) for _ in range(3))
        for start in range(0, len(plans), step):
            block = slice(start, start + step)
            columns = np.ascontiguousarray(plans[block].T).astype(np.intp)
            chances = [t.take(o, axis=0).ravel() for t, o in zip(model.survival, columns, strict=True)]
            by_scenario = reliability(chances)
            up[block] = by_scenario if scenarios == 1 else by_scenario.reshape(-1, scenarios) @ model.weights
            for i, options in enumerate(columns):
                time[block] += model.time[i].take(options)
                if priced:
                    cost[block] += model.cost[i].take(options)
        feasible = (time <= model.time_limit) & (cost <= model.cost_limit) & (up >= model.floor)
        return PeerScores(up, time, cost if priced else None, feasible)

    return score


def random_plans(problem: Problem, size: int, seed: int = 0) -> np.ndarray:
    """An ordinary row-major int8 array [size, n] of uniformly drawn plans."""
    counts = np.array([len(options) for options in problem.options.values()], np.int8)
    return np.random.default_rng(seed).integers(counts, size=(size, len(counts)), dtype=np.int8)

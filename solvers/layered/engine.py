"""The ways into the layered search: whether a problem suits it, its bound, and its branch and bound."""

import math

import numpy as np

from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.lowering.structure.circuit import Gate, Leaf
from selmaint_jax.lowering.structure.subtrees import measured

from ..reduction.cases import solve_by_cases
from ..reduction.space import Effort, Space
from ..search import Search
from .building import MOST_STATES, MOST_VALUES, trellis_of
from .dives import Dives
from .ordering import by_influence
from .refinement import Refinement

EFFORT = Effort(work=3_000_000, patterns=128)  # a layer's work grows with its patterns
ROOT_TERMS = 1_000_000_000
"""The most work for one refinement of a bound that no search has yet asked for: a second or two."""
_LISTED_PLANS = 1e7  # a stage with fewer is condensed to its undominated patterns sooner
_NARROW_EVENTS = 2  # for each level; nests of series and parallel have one


def suits(prepared: Prepared) -> bool:
    """Whether some stage is too large to list and is wide, yet narrow enough for layers. It is quick.

    A gate's events are about the states of a layer, so no diagram is built.
    """
    floors, circuit = prepared.tables.floors, prepared.circuit
    if prepared.objective in ("min_cost", "min_time") and np.isinf(floors.most_risks).all():
        return False
    sizes = prepared.variables.sizes.tolist()

    def of_leaf(leaf: Leaf) -> tuple[float, int, int]:
        return math.log(sizes[leaf.variable]), 0, 0

    def of_gate(gate: Gate, a: tuple[float, int, int], b: tuple[float, int, int]) -> tuple[float, int, int]:
        return a[0] + b[0], max(a[1], b[1], len(gate.events)), a[2] + b[2] + len(gate.events)

    measures = measured(circuit.nodes, of_leaf, of_gate)
    states = [
        events
        for log_plans, widest, events in (measures[factor.node] for factor in circuit.factors)
        if log_plans > math.log(_LISTED_PLANS) and widest > _NARROW_EVENTS * len(floors.most_risks)
    ]
    return 0 < sum(states) <= min(MOST_STATES, MOST_VALUES / len(prepared.tables.leaves.weights))


def run(search: Search) -> None:
    solve_by_cases(search, EFFORT, branch_and_bound)


def branch_and_bound(space: Space) -> None:
    """An engine for `solve_by_cases`. It proves nothing of a space that has no trellis."""
    if (bound := backward_bound(space)) is not None:
        Dives(bound).branch_and_bound()


def backward_bound(space: Space) -> Refinement | None:
    """Coarse tables, whose bound at the root is proven. None if there is no trellis, or no time."""
    reordered = by_influence(space, EFFORT) if space.task.levels and space.circuit.factors else space
    trellis = trellis_of(reordered) or (None if reordered is space else trellis_of(space))
    return None if trellis is None else Refinement(trellis)


def prove_root(space: Space) -> None:
    """Prove the backward bound for all plans of a space, on as fine a grid as a second or two allows."""
    if (bound := backward_bound(space)) is not None:
        bound.reaches(math.inf, ROOT_TERMS)

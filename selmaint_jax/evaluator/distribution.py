"""The whole distribution of the system's output at the mission's end."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from selmaint_jax.display import Displayed
from selmaint_jax.evaluator.evaluation import resolve_plan
from selmaint_jax.evaluator.mission import lower_mission
from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.evaluator.reliability import reliability
from selmaint_jax.lowering.choices import Picked
from selmaint_jax.lowering.structure.lower import lower_outputs
from selmaint_jax.lowering.structure.size_caps import SizeCaps
from selmaint_jax.model import Problem, ProblemError
from selmaint_jax.model.fleet import one_unit

QUICK_CAPS = SizeCaps(output_levels=5_000, circuit_terms=100_000, diagram_steps=100_000)
"""For a distribution that is shown in passing, and may be left out."""


@dataclass(frozen=True)
class OutputDistribution(Displayed):
    """Every output that has a chance, ascending and not clipped at the demand. The last may be infinite."""

    outputs: list[float]
    probabilities: list[float]
    expected: float

    def to_dict(self) -> dict[str, Any]:
        """Plain data, ready for JSON: an unlimited output is None."""
        *outputs, expected = (x if x < math.inf else None for x in (*self.outputs, self.expected))
        return {"outputs": outputs, "probabilities": list(self.probabilities), "expected": expected}


def output_distribution(problem: Problem, plan: Mapping[str, str] | None = None) -> OutputDistribution:
    """The distribution of the system's output under a plan; ProblemError if it has too many levels.

    >>> import selmaint_jax as sm
    >>> pump = {"reliability": 0.5, "capacity": 40}
    >>> problem = sm.Problem(structure={"parallel": ["A", "B"]}, components={"A": pump, "B": pump})
    >>> sm.output_distribution(problem)
    OutputDistribution(outputs=[0.0, 40.0, 80.0], probabilities=[0.25, 0.5, 0.25], expected=40.0)
    """
    return distribution_within(problem, plan or {}, SizeCaps())


def distribution_within(problem: Problem, plan: Mapping[str, str], caps: SizeCaps) -> OutputDistribution:
    """`output_distribution` under other size caps."""
    problem, indices, _ = resolve_plan(problem, plan)
    # Every output takes more terms than the demand does, so a quick try would be wasted.
    if caps == QUICK_CAPS and prepare(problem).circuit.terms > caps.circuit_terms:
        raise ProblemError(f"structure: its demand alone takes more than {caps.circuit_terms:,} terms")
    unit, outputs = lower_outputs(one_unit(problem), caps)
    if (fleet := problem.fleet) is not None:
        size, events = len(fleet.units), sum(len(node.events) for node in unit.nodes)
        if size * events + len(outputs) * fleet.needed * (size - fleet.needed) > caps.circuit_terms:
            raise ProblemError(
                f"a fleet of {size:,} units with {len(outputs):,} outputs is too large to list"
            )
    _, program, survival = lower_mission(problem, unit)
    up, down = reliability(program, survival.leaves, Picked(indices[:, None], np))
    tail, head = np.r_[1.0, up[0], 0.0], np.r_[0.0, down[0], 1.0]
    smaller = np.minimum(tail[:-1], head[1:])
    chances = np.where(tail[:-1] < head[1:], -np.diff(tail), np.diff(head))
    possible = chances > 1e-14 * smaller  # anything less is the rounding of two equal tails
    values = np.r_[0.0, outputs]
    rises = np.where(up[0] > 0, np.diff(values), 0)  # an unlimited output with no chance adds nothing
    return OutputDistribution(values[possible].tolist(), chances[possible].tolist(), float(rises @ up[0]))

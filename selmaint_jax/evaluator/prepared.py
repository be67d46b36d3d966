"""A problem lowered once into all that the evaluator and the solvers need."""

import math
import weakref
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from selmaint_jax.errors import kept_warnings
from selmaint_jax.evaluator.mission import lower_mission
from selmaint_jax.evaluator.scoring import Floors, Scores, Tables, near_edge, score
from selmaint_jax.lowering.deadline import lowering_until
from selmaint_jax.lowering.leaves import Leaves
from selmaint_jax.lowering.resources.account import Account
from selmaint_jax.lowering.resources.lower import lower_account, resource_names
from selmaint_jax.lowering.structure.circuit import Circuit
from selmaint_jax.lowering.structure.fleet import FleetProgram
from selmaint_jax.lowering.structure.lower import lower_structure
from selmaint_jax.lowering.structure.program import Program
from selmaint_jax.lowering.structure.size_caps import SizeCaps
from selmaint_jax.lowering.structure.system import System
from selmaint_jax.lowering.survival.chances import Survival
from selmaint_jax.lowering.variables import Variables
from selmaint_jax.model import Problem, ProblemError
from selmaint_jax.model.fleet import one_unit

_NUMPY_CHUNK_VALUES = 1 << 21  # 16 MB of floats; larger chunks are no faster


@dataclass(frozen=True, eq=False)
class Prepared:
    objective: str
    options: dict[str, tuple[str, ...]]
    resources: tuple[str, ...]
    circuit: Circuit  # one factor per independent module of the top series
    program: Program  # of the joined circuit
    survival: Survival
    tables: Tables
    system: System | None  # the parts that the circuit was lowered from, if any
    demands: tuple[float, ...]  # [levels]
    failure_cost: float | None = None
    warnings: tuple[str, ...] = ()  # raised in lowering, which happens only once

    @property
    def fleet(self) -> FleetProgram | None:
        return self.program if isinstance(self.program, FleetProgram) else None

    @property
    def spreads_within_units(self) -> bool:
        """Whether a failure can propagate in a fleet that has units to spare.

        It takes down only its own unit, so the circuit, which charges it to all, understates the reliability.
        """
        fleet, leaves = self.fleet, self.tables.leaves
        spreads = leaves.spread is not None or leaves.races is not None
        return spreads and fleet is not None and fleet.need < fleet.size

    @property
    def is_judged_by_unit(self) -> bool:
        """Whether scoring needs each unit's own chances: for propagated failures, or for the units' floor."""
        return self.spreads_within_units or (self.fleet is not None and self.fleet.floor > 0)

    def with_unit_floor(self, floor: float) -> "Prepared":
        return self if self.fleet is None else replace(self, program=replace(self.fleet, floor=floor))

    @cached_property
    def counts(self) -> np.ndarray:
        """[n] options open to each component."""
        return np.array([len(names) for names in self.options.values()])

    @cached_property
    def is_open(self) -> np.ndarray:
        """[n, O] false on padding."""
        return np.arange(self.counts.max()) < self.counts[:, None]

    @cached_property
    def variables(self) -> Variables:
        own = self.tables.leaves.variables
        return Variables.one_each(self.counts) if own is None else own

    def components_below(self, circuit: Circuit, node: int) -> list[int]:
        return self.variables.components(circuit.variables_below(node)).tolist()

    @cached_property
    def plan_count(self) -> int:
        return math.prod(self.counts.tolist())

    @cached_property
    def values_per_plan(self) -> int:
        """About how many floats scoring one plan holds at once."""
        leaves, account = self.tables.leaves, self.tables.account
        in_program = (self.program.slots + 2 * self.program.inputs) * len(leaves.weights)
        races = leaves.races
        in_races = 0 if races is None else races.hazard[:, :, 0].size + 4 * races.mass[:, 0].size
        return int(in_program + in_races + account.amounts[:, 0].size)

    def with_account(self, account: Account) -> "Prepared":
        return replace(self, tables=self.tables._replace(account=account))

    def with_limits(self, limits: np.ndarray) -> "Prepared":
        return self.with_account(self.tables.account.with_limits(limits))

    def with_floors(self, floors: Sequence[float] | np.ndarray) -> "Prepared":
        return replace(self, tables=self.tables._replace(floors=Floors.of(tuple(floors))))

    def with_leaves(self, leaves: Leaves) -> "Prepared":
        return replace(self, tables=self.tables._replace(leaves=leaves))

    def named(self, plan: np.ndarray) -> dict[str, str]:
        return {
            name: options[o] for (name, options), o in zip(self.options.items(), plan.tolist(), strict=True)
        }

    def score_few(self, plans: np.ndarray) -> Scores:
        """Score plans [B, n] under NumPy: no compilation, and bounded memory. This is the judge of plans.

        A plan's verdict is the one that it gets alone, since NumPy may order a sum by the batch's shape.
        """
        step = max(1, _NUMPY_CHUNK_VALUES // self.values_per_plan)
        chunks = [
            score(self.program, self.tables, plans[i : i + step], np)
            for i in range(0, max(1, len(plans)), step)
        ]
        scores = chunks[0] if len(chunks) == 1 else Scores(*map(np.concatenate, zip(*chunks, strict=True)))
        for row in np.flatnonzero(near_edge(self.program, self.tables, scores)) if len(plans) > 1 else ():
            for array, alone in zip(scores, self.score_few(plans[row : row + 1]), strict=True):
                array[row] = alone[0]
        return scores


_PREPARED: dict[int, Prepared] = {}


def check_is_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise ProblemError(
            f"expected a Problem, got a {type(problem).__name__}; read a file with load(path), "
            "or build one with Problem(**data)"
        )


def prepare(problem: Problem, deadline: float | None = None) -> Prepared:
    """Lower a problem, or raise ProblemError with the reason. The result lives as long as the problem.

    Once `deadline`, on `time.monotonic`, and a short grace have passed, it raises LoweringTimeoutError.
    """
    check_is_problem(problem)
    key = id(problem)
    if key not in _PREPARED:
        with lowering_until(deadline), kept_warnings() as raised:
            lowered = _lowered(problem)
        _PREPARED[key] = replace(lowered, warnings=tuple(raised))
        weakref.finalize(problem, _PREPARED.pop, key, None)
    return _PREPARED[key]


def _lowered(problem: Problem) -> Prepared:
    resources = resource_names(problem)
    account = lower_account(problem, resources)
    system = System(problem)
    unit = lower_structure(one_unit(problem), SizeCaps(), system if problem.fleet is None else None)
    circuit, program, survival = lower_mission(problem, unit)
    floors = Floors.of(problem.mission.floors or (0.0,) * len(problem.mission.levels))
    options = {name: tuple(names) for name, names in problem.options.items()}
    tables = Tables(survival.leaves, account, floors)
    return Prepared(
        problem.objective,
        options,
        resources,
        circuit,
        program,
        survival,
        tables,
        system,
        problem.mission.levels,
        problem.mission.failure_cost,
    )

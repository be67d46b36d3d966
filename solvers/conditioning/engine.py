"""Bound and prove plants whose stages share a few supplies."""

import math
from functools import partial

from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.lowering.deadline import LoweringTimeoutError, lowering_until
from selmaint_jax.lowering.structure.size_caps import TooLargeError
from selmaint_jax.lowering.structure.supplied_circuit import SuppliedCircuit, supplied_circuit
from selmaint_jax.lowering.structure.supplies import Supplied, find_supplies

from ..frontier.regions.best_first import ROOT_STEPS, RegionSearch
from ..reduction.cases import solve_by_cases
from ..reduction.space import Effort, Space
from ..search import Search
from .tabulating import tabulated

_SINGLE_COMPONENTS = Effort(work=0, patterns=0)  # the stages are condensed afresh, without the supplies


def suits(search: Search) -> bool:
    """Whether a few supplies tie the stages of a series together. On a staged plant this takes one pass."""
    return _supplied(search.prepared) is not None


def run(search: Search) -> None:
    """Ends with a proof or at the time limit; or at once, having done nothing, if the plant does not fit."""
    _by_cases(search, math.inf, math.inf)


def prove_root_bound(search: Search) -> None:
    """A bound and a plan for a small, fixed effort."""
    _by_cases(search, 1, ROOT_STEPS)


def _by_cases(search: Search, most_cases: float, most_steps: float) -> None:
    supplied = _lowered(search)
    if supplied is not None:
        engine = partial(_solve_case, search, supplied, most_steps)
        solve_by_cases(search, _SINGLE_COMPONENTS, engine, most_cases)


def _supplied(prepared: Prepared) -> Supplied | None:
    return None if prepared.system is None else find_supplies(prepared.system.top)


def _lowered(search: Search) -> SuppliedCircuit | None:
    prepared, supplied = search.prepared, _supplied(search.prepared)
    if supplied is None or prepared.system is None:
        return None
    thresholds = [prepared.system.threshold(demand) for demand in prepared.demands]
    try:
        with lowering_until(search.deadline):
            return supplied_circuit(supplied, thresholds, prepared.system.variables)
    except (TooLargeError, LoweringTimeoutError):
        return None


def _solve_case(search: Search, supplied: SuppliedCircuit, most_steps: float, space: Space) -> None:
    plant, inner = tabulated(space.task, supplied), space.task.search
    if plant is None:
        return
    regions = RegionSearch(plant)
    if inner.any_plan_will_do and not search.any_plan_will_do and inner.goal == search.goal:
        # The case asks only for a plan to be split by. But the first region alone bounds it very loosely.
        inner.any_plan_will_do = False
        regions.run(ROOT_STEPS)
        inner.any_plan_will_do = True
    regions.run(most_steps)

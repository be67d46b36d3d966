"""The fleet as an ordinary problem, whose components are the units and whose options are their patterns.

Patterns under the units' floor are gone, and propagated failures are in each unit's chances. The chance
that a unit is not ready adds up over the units, so it is one more resource. Every engine can then take it.
"""

from dataclasses import replace

import numpy as np

from selmaint_jax.backend.tolerances import risk_margin
from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.evaluator.scoring import Floors, Tables
from selmaint_jax.lowering.leaves import Leaves
from selmaint_jax.lowering.resources.account import Account
from selmaint_jax.lowering.resources.set_up import SetUp
from selmaint_jax.lowering.scenarios import Scenarios
from selmaint_jax.lowering.structure.chance_programs import chance_program
from selmaint_jax.lowering.structure.fleet import vote_circuit

from ..goal import Goal
from ..search import Incumbent, Method
from .stages import Stage, Units


class _UnitsNotReady(Goal):
    """A resource to minimise, to the precision that a number of ready units asks for."""

    __slots__ = ()

    def tolerance(self, loss: float) -> float:
        return Goal.ready(0, self.units).tolerance(loss)

    def allowance(self, loss: float, gap: float) -> float:
        return Goal.ready(0, self.units).allowance(loss, gap)


def choose_patterns(units: Units, lists: list[Stage], method: Method, unlisted: float) -> None:
    """Offer the best plan made of the listed patterns, and prove a bound.

    No plan with any other pattern may have a loss below `unlisted`.
    """
    search = units.search
    inner = search.subproblem(_prepared(units, lists), _goal(units))
    inner.best = Incumbent(None, search.best.loss)
    try:
        method(inner)
    finally:  # Ctrl-C keeps the plan and the bound too
        search.plans_evaluated += inner.plans_evaluated
        if inner.best.plan is not None:
            plan = np.empty(len(search.prepared.counts), int)
            for patterns, pick in zip(lists, inner.best.plan.tolist(), strict=True):
                plan[patterns.components] = patterns.plans[:, pick]
            search.offer(plan[None])
        search.prove(min(inner.lower, unlisted))


def _goal(units: Units) -> Goal:
    goal = units.search.goal
    if goal.kind == "ready":
        return _UnitsNotReady("resource", len(units.task.account.limits), units=goal.units)
    return goal if goal.kind == "resource" else goal._replace(column=units.task.levels.index(goal.column))


def _prepared(units: Units, lists: list[Stage]) -> Prepared:
    """The reduced problem. Its limits and floors are eased, since its sums and products are new ones."""
    prepared, fleet, levels = units.search.prepared, units.search.prepared.fleet, units.task.levels
    assert fleet is not None
    counts = np.array([patterns.size for patterns in lists])
    up, down = _padded([own.up for own in lists]), _padded([own.down for own in lists])
    account, scenarios = _account(units, lists, down[:, :, -1] @ units.weights), units.task.leaves.scenarios
    if not units.is_voted:
        up, down = scenarios.mean(up)[..., None], scenarios.mean(down)[..., None]
        scenarios = Scenarios.certain()
    floors = prepared.tables.floors.eased(risk_margin(len(prepared.counts)))
    circuit = vote_circuit(fleet.size, fleet.need if units.is_voted else fleet.size, len(levels))
    names = tuple(map(str, range(counts.max())))
    leaves = Leaves(np.minimum(up, 1), np.minimum(down, 1), scenarios, None, None)
    return replace(
        prepared,
        objective="min_cost" if _goal(units).kind == "resource" else "max_reliability",
        options={str(unit): names[:count] for unit, count in enumerate(counts)},
        resources=tuple(map(str, range(len(account.limits)))),
        circuit=circuit,
        system=None,
        program=chance_program(circuit.joined(), fleet.size, len(levels)),
        tables=Tables(leaves, account, Floors(*(side[levels] for side in floors))),
        demands=tuple(prepared.demands[level] for level in levels),
    )


def _account(units: Units, lists: list[Stage], unready: np.ndarray) -> Account:
    """Every pattern counts as an action, so set-up is always paid; doing nothing is scored apart."""
    own = units.task.account
    amounts = _padded([own.amounts[p.components[:, None], p.plans].sum(axis=0).T for p in lists])
    fixed, limits, ceilings = own.fixed, own.limits, own.ceilings
    if units.search.goal.kind == "ready":
        amounts = np.dstack([amounts, unready])
        fixed, limits, ceilings = np.r_[fixed, 0.0], np.r_[limits, np.inf], np.r_[ceilings, np.inf]
    others = (rule for rule in own.rules if not isinstance(rule, SetUp))
    return Account(amounts, (SetUp(np.ones(amounts.shape[:2]), fixed), *others), limits, ceilings)


def _padded(tables: list[np.ndarray]) -> np.ndarray:
    """From [..., P] for each unit to [units, options, ...], repeating each unit's first pattern."""
    options = np.arange(max(table.shape[-1] for table in tables))
    return np.stack([np.moveaxis(table, -1, 0)[options * (options < table.shape[-1])] for table in tables])

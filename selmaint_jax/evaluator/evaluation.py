"""Everything about one plan, in the planner's terms."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from selmaint_jax.backend.devices import on_device
from selmaint_jax.display import Displayed
from selmaint_jax.evaluator.plan_batches import Batch, evaluate_batch
from selmaint_jax.evaluator.prepared import check_is_problem, prepare
from selmaint_jax.lowering.choices import Picked
from selmaint_jax.lowering.resources.account import COST, TIME
from selmaint_jax.lowering.resources.repeat_saving import RepeatSaving
from selmaint_jax.lowering.resources.set_up import SetUp
from selmaint_jax.model import Problem
from selmaint_jax.model.component import NO_ACTION
from selmaint_jax.model.crews import Job
from selmaint_jax.model.fleet import SEPARATOR


@dataclass(frozen=True)
class Evaluation(Displayed):
    """Scores of one plan. `cost_breakdown` adds up to `cost`."""

    plan: dict[str, str]
    reliability: list[float]  # one per demand level
    unreliability: list[float]
    cost: float
    time: float
    uses: dict[str, float]
    feasible: bool
    violations: list[str]
    cost_breakdown: dict[str, float]  # actions, savings (negative), labour, setup, overtime
    finish_probability: float | None  # that a random break lasts long enough; None if it is not random
    schedule: list[Job] | None = None  # with crews
    schedule_is_best: bool | None = None  # proven the cheapest that fits, or the shortest
    units: dict[str, float] | None = None  # in a fleet, each unit's reliability at the top level
    risk_cost: float | None = None  # with a failure cost: that, times the unreliability at the top level
    total_cost: float | None = None  # cost + risk_cost

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


@overload
def evaluate(
    problem: Problem, plans: Mapping[str, str] | None = None, *, device: str | None = None
) -> Evaluation: ...
@overload
def evaluate(problem: Problem, plans: ArrayLike, *, device: str | None = None) -> Batch: ...
def evaluate(
    problem: Problem, plans: Mapping[str, str] | ArrayLike | None = None, *, device: str | None = None
) -> Evaluation | Batch:
    """Score one plan given as {component: action}, or a batch of option indices [plans, components].

    A component that a mapping leaves out gets no action, so `evaluate(problem)` scores doing nothing.
    A batch is spread over every local device of one kind: "cpu", "gpu", or by default JAX's choice.

    >>> import selmaint_jax as sm
    >>> pump = {"reliability": 0.8, "actions": [{"name": "service", "reliability": 0.9, "cost": 3}]}
    >>> problem = sm.Problem(structure={"parallel": ["A", "B"]}, components={"A": pump, "B": pump})
    >>> round(sm.evaluate(problem, {"A": "service"}).reliability[0], 6)
    0.98
    >>> sm.evaluate(problem, [[0, 0], [1, 1]]).cost.tolist()
    [0.0, 6.0]
    """
    if plans is None or isinstance(plans, Mapping):
        with on_device(device):  # one plan needs no device, but a wrong name is still refused
            lenient, indices, skipped = resolve_plan(problem, plans or {})
        return describe(lenient, indices, [_broken_rule(problem, name, plans or {}) for name in skipped])
    return evaluate_batch(problem, plans, device)


def resolve_plan(problem: Problem, plan: Mapping[str, str]) -> tuple[Problem, np.ndarray, list[str]]:
    """A problem in which the plan exists, its indices there, and where it skips required work or a pin."""
    check_is_problem(problem)
    indices = problem.plan_indices(plan)
    skipped = [name for name, index in zip(problem.resolved, indices, strict=True) if index < 0]
    if skipped:
        data = problem.to_dict()
        data["pins"] = {name: pin for name, pin in problem.pins.items() if name not in skipped}
        for name in skipped:
            data["components"][name.partition(SEPARATOR)[2] if problem.fleet else name]["required"] = False
        problem = Problem.from_dict(data)
        indices = problem.plan_indices(plan)
    prepare(problem)  # refuses what cannot be computed
    return problem, np.array(indices), skipped


def _broken_rule(problem: Problem, name: str, plan: Mapping[str, str]) -> str:
    if name in problem.pins:
        return (
            f"{name} is pinned to {problem.pins[name]}, and the plan gives it {plan.get(name) or NO_ACTION}"
        )
    return f"{name} requires an action, and the plan gives it none"


def describe(problem: Problem, plan: np.ndarray, violations: list[str] | None = None) -> Evaluation:
    prepared = prepare(problem)
    account = prepared.tables.account
    up, down, used, _ = (array[0] for array in prepared.score_few(plan[None]))
    violations = list(violations or ())
    for column in np.flatnonzero(used > account.ceilings):
        violations.append(
            f"{prepared.resources[column]} {used[column]:.12g} "
            f"is over its limit of {account.limits[column]:.12g}"
        )
    for level in np.flatnonzero(~prepared.tables.floors.met(up, down)):
        assert problem.mission.floors is not None
        at = f" at demand {problem.mission.levels[level]:.12g}" if len(up) > 1 else ""
        floor = problem.mission.floors[level]
        violations.append(f"reliability {up[level]:.12g}{at} is under its floor of {floor:.15g}")
    # Sums of decimals carry binary noise in their last digit: report 0.3, not 0.30000000000000004.
    tidy = [float(f"{total:.14g}") for total in used]
    failure_cost = problem.mission.failure_cost
    risk_cost = None if failure_cost is None else failure_cost * float(down[-1])
    return Evaluation(
        plan=prepared.named(plan),
        reliability=up.tolist(),
        unreliability=down.tolist(),
        cost=tidy[COST],
        time=tidy[TIME],
        uses=dict(zip(prepared.resources[2:], tidy[2:], strict=True)),
        feasible=not violations,
        violations=violations,
        cost_breakdown=_cost_breakdown(problem, plan, used),
        finish_probability=_finish_probability(problem, tidy[TIME]),
        risk_cost=risk_cost,
        total_cost=None if risk_cost is None else tidy[COST] + risk_cost,
    )


def _cost_breakdown(problem: Problem, plan: np.ndarray, used: np.ndarray) -> dict[str, float]:
    pause = problem.break_
    chosen = [options[o] for options, o in zip(problem.open_actions.values(), plan.tolist(), strict=True)]
    actions = [action for action in chosen if action is not None]
    sequential = actions and pause.work == "sequential"
    work = used[TIME] - pause.setup.time if sequential else sum(action.time for action in actions)
    parts = {
        "actions": sum(action.cost for action in actions),
        "savings": 0.0,
        "labour": pause.labour_rate * work,
        "setup": pause.setup.cost if actions else 0.0,
        "overtime": 0.0,
    }
    account, choice = prepare(problem).tables.account, Picked(plan[:, None], np)
    totals = choice.total(account.amounts)
    for rule in account.rules:
        charge = rule.charge(choice, totals)
        # These two also hold what they take over from the actions, so they are told apart above.
        if not isinstance(rule, SetUp | RepeatSaving) and charge[0, COST]:
            parts[rule.name] = float(charge[0, COST])
        totals = totals + charge
    savings = used[COST] - sum(parts.values())
    if abs(savings) > 1e-12 * used[COST]:
        parts["savings"] = savings
    return {name: float(f"{amount:.13g}") for name, amount in parts.items()}


def _finish_probability(problem: Problem, time: float) -> float | None:
    duration = problem.break_.duration
    if duration is None or isinstance(duration, int | float):
        return None
    from selmaint_jax.lowering.survival.durations import chance_at_least

    return float(chance_at_least(duration, time))

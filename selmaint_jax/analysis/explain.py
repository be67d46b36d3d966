"""Why a plan is as it is: what each action buys, what was left out, and what reliability hangs on."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from selmaint_jax.analysis.sensitivities import Importance, Sensitivity, plan_derivatives
from selmaint_jax.analysis.variants import rounded
from selmaint_jax.display import Displayed
from selmaint_jax.evaluator.evaluation import Evaluation, evaluate, resolve_plan
from selmaint_jax.evaluator.neighbours import neighbour_plans, score_changes
from selmaint_jax.evaluator.prepared import Prepared, prepare
from selmaint_jax.evaluator.scoring import Scores
from selmaint_jax.lowering.resources.account import COST, TIME
from selmaint_jax.model import Problem, ProblemError
from selmaint_jax.solvers.solve import solve

_ROUNDING = 1e-13  # a difference of this share comes from the order of operations alone


@dataclass(frozen=True)
class PlannedAction:
    """What dropping one action of the plan, and changing nothing else, would lose and save."""

    component: str
    action: str
    loss: float
    reliability_without: float
    time_saved: float
    cost_saved: float
    required: bool
    pinned: bool = False
    objective_loss: float = 0.0  # by the explanation's `objective`; negative if dropping it would be better


@dataclass(frozen=True)
class LeftOut:
    """An action that would raise the plan's reliability."""

    component: str
    action: str
    instead_of: str
    gain: float
    reliability: float
    extra_time: float
    extra_cost: float
    needs: dict[str, float]  # how far each limit would be exceeded; empty if the action fits
    fits: bool | None = None  # None if crews could neither be scheduled for it nor shown to fall short
    pinned: bool = False  # a pin on the component rules this action out
    objective_gain: float = 0.0  # by the explanation's `objective`; negative if it costs more than it saves


@dataclass(frozen=True)
class Priority:
    """Zhou's MPOC: reliability after this action alone, over that of doing nothing, less 1."""

    component: str
    action: str
    mpoc: float | None
    per_time: float | None
    per_cost: float | None
    time: float  # of the plan with this action alone
    cost: float


@dataclass(frozen=True)
class Explanation(Displayed):
    """Reliabilities are at the top demand level. Each list has its most important entry first."""

    evaluation: Evaluation
    actions: list[PlannedAction]
    left_out: list[LeftOut]
    importance: list[Importance]
    priorities: list[Priority]
    sensitivities: list[Sensitivity]
    notes: list[str]  # why a figure is undefined, or the plan is not a proven optimum
    objective: str = "max_reliability"  # what `actions` and `left_out` are ranked by

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def explain(
    problem: Problem, plan: Mapping[str, str] | None = None, *, time_limit: float | None = None
) -> Explanation:
    """Explain a plan given as {component: action}; by default the best one found within `time_limit`.

    >>> pump = {"reliability": 0.8, "actions": [{"name": "service", "reliability": 0.9, "cost": 3}]}
    >>> pumps = {"A": pump, "B": pump}
    >>> problem = Problem(structure={"series": ["A", "B"]}, components=pumps, budget={"cost": 4})
    >>> why = explain(problem, {"A": "service"})
    >>> round(why.actions[0].loss, 6), why.left_out[0].component, why.left_out[0].needs
    (0.08, 'B', {'cost': 2.0})
    """
    notes = []
    if plan is None:
        result = solve(problem, time_limit=time_limit)
        plan = result.plan or {}
        if result.plan is None:
            found = "exists" if result.status == "infeasible" else "was found"
            notes.append(f"No feasible plan {found}, so this explains doing nothing.")
        elif result.status != "optimal":
            notes.append("The plan is the best that was found; it is not proven optimal.")
    elif not isinstance(plan, Mapping):
        raise ProblemError("a plan is a mapping from component to action, such as `result.plan`")
    evaluation = evaluate(problem, plan)
    optional = resolve_plan(problem, {})[0]  # where option 0 is always to do nothing
    prepared, indices = prepare(optional), np.array(optional.plan_indices(plan))
    priorities = _priorities(prepared)
    if any(entry.mpoc is None for entry in priorities):
        notes.append("MPOC is undefined: with no action the system's reliability is 0.")
    elif any(entry.per_time is None or entry.per_cost is None for entry in priorities):
        notes.append(
            "MPOC per time or per cost is undefined for an action that takes no time or costs nothing."
        )
    derived = plan_derivatives(optional, indices)
    return Explanation(
        evaluation,
        _planned(problem, prepared, indices),
        _left_out(prepared, indices),
        derived.importance,
        priorities,
        derived.sensitivities,
        notes + derived.notes,
    )


def _gains(here: Scores, there: Scores) -> np.ndarray:
    """From whichever of reliability and unreliability holds more digits; mere rounding counts as 0."""
    up, down = here.reliability[0, -1], here.unreliability[0, -1]
    gains = down - there.unreliability[:, -1] if down < 0.5 else there.reliability[:, -1] - up
    return np.where(np.abs(gains) > _ROUNDING * min(up, down), gains, 0.0)


def _difference(larger: float, smaller: float) -> float:
    """Of two sums of decimals, without the noise of either."""
    size = max(abs(larger), abs(smaller))
    return round(float(larger - smaller), 12 - math.ceil(math.log10(size))) + 0.0 if size else 0.0


def _planned(problem: Problem, prepared: Prepared, plan: np.ndarray) -> list[PlannedAction]:
    acting, names = np.flatnonzero(plan), list(prepared.options)
    here = prepared.score_few(plan[None])
    there = prepared.score_few(neighbour_plans(plan, acting, np.zeros_like(acting)))
    entries = [
        PlannedAction(
            names[i],
            prepared.options[names[i]][plan[i]],
            0.0 - float(gain),
            float(up[-1]),
            _difference(here.totals[0, TIME], totals[TIME]),
            _difference(here.totals[0, COST], totals[COST]),
            problem.resolved[names[i]].required,
        )
        for i, gain, up, totals in zip(
            acting, _gains(here, there), there.reliability, there.totals, strict=True
        )
    ]
    return sorted(entries, key=lambda entry: -entry.loss)


def _alternatives(
    prepared: Prepared, plan: np.ndarray
) -> tuple[Scores, list[tuple[str, str, float, Scores]]]:
    """The plan's scores; and each action that it does not take, with its gain and its scores."""
    places, names = np.arange(prepared.is_open.shape[1]), list(prepared.options)
    components, options = np.nonzero(prepared.is_open & (places > 0) & (places != plan[:, None]))
    here, there = prepared.score_few(plan[None]), score_changes(prepared, plan, components, options)
    return here, [
        (names[i], prepared.options[names[i]][o], float(gain), Scores(*scores))
        for i, o, gain, *scores in zip(components, options, _gains(here, there), *there, strict=True)
    ]


def _left_out(prepared: Prepared, plan: np.ndarray) -> list[LeftOut]:
    account, chosen = prepared.tables.account, prepared.named(plan)
    here, alternatives = _alternatives(prepared, plan)
    entries = [
        LeftOut(
            name,
            action,
            chosen[name],
            gain,
            float(there.reliability[-1]),
            _difference(there.totals[TIME], here.totals[0, TIME]),
            _difference(there.totals[COST], here.totals[0, COST]),
            {
                prepared.resources[column]: _difference(there.totals[column], account.limits[column])
                for column in np.flatnonzero(there.totals > account.ceilings)
            },
        )
        for name, action, gain, there in alternatives
        if gain > 0
    ]
    return sorted(entries, key=lambda entry: -entry.gain)


def _priorities(prepared: Prepared) -> list[Priority]:
    here, alternatives = _alternatives(prepared, np.zeros(len(prepared.counts), int))
    entries = []
    for name, action, gain, there in sorted(alternatives, key=lambda entry: -entry[2]):
        mpoc = _ratio(gain, float(here.reliability[0, -1]))
        time, cost = rounded(there.totals[TIME]), rounded(there.totals[COST])
        entries.append(Priority(name, action, mpoc, _ratio(mpoc, time), _ratio(mpoc, cost), time, cost))
    return entries


def _ratio(above: float | None, below: float) -> float | None:
    return None if above is None or below == 0 or math.isinf(above / below) else above / below

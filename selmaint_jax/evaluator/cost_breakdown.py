"""What a plan's cost is made of."""

import numpy as np

from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.lowering.choices import Picked
from selmaint_jax.lowering.resources.account import COST, TIME
from selmaint_jax.lowering.resources.crews import Crews
from selmaint_jax.lowering.resources.repeat_saving import RepeatSaving
from selmaint_jax.lowering.resources.set_up import SetUp
from selmaint_jax.model import Problem

_LEAST_SAVING = 1e-12  # as a share of the cost; a smaller remainder is rounding


def cost_breakdown(
    problem: Problem, plan: np.ndarray, used: np.ndarray, members: np.ndarray | None
) -> dict[str, float]:
    """Parts that add up to the cost in `used` [K]."""
    pause = problem.break_
    chosen = [options[o] for options, o in zip(problem.open_actions.values(), plan.tolist(), strict=True)]
    actions = [action for action in chosen if action is not None]
    sequential = actions and pause.work == "sequential" and pause.crews is None
    work = used[TIME] - pause.setup.time if sequential else sum(action.time for action in actions)
    parts = {
        "actions": sum(action.cost for action in actions),
        "savings": 0.0,
        "labour": pause.labour_rate * work,
        "setup": pause.setup.cost if actions else 0.0,
        "overtime": 0.0,
    }
    account = prepare(problem).tables.account
    choice = Picked(plan[:, None], np, None if members is None else members[:, None])
    totals = choice.total(account.amounts)
    for rule in account.rules:
        charge = rule.charge(choice, totals)
        # Set-up and savings also hold what they take over from the actions, so they are told apart above.
        if not isinstance(rule, SetUp | RepeatSaving | Crews) and charge[0, COST]:
            parts[rule.name] = float(charge[0, COST])
        totals = totals + charge
        if isinstance(rule, Crews):
            parts |= {"wages": rule.wages(rule.loads(choice))[0], "hire": rule.hire_charges(choice)[0]}
            totals[:, TIME] = used[TIME]  # overtime is also paid for waiting until a fixed start
    savings = used[COST] - sum(parts.values())
    if abs(savings) > _LEAST_SAVING * used[COST]:
        parts["savings"] = savings
    return {name: float(f"{amount:.13g}") for name, amount in parts.items()}

"""The construction heuristic of Lust, Roux and Riane (2009): always the most gain per unit of resource."""

from collections.abc import Callable

import numpy as np

from selmaint_jax.backend.tolerances import SAME_LOSS

from ..search import Search
from .landscape import LEAST_PRICE, Landscape, Standing

Rule = Callable[[Standing, Standing], tuple[np.ndarray, np.ndarray]]
"""From here and there to each move's gain (0 or less rules it out) and price."""

_COMPONENTS_PER_MOVE = 40  # larger systems make several moves on one look at the neighbourhood
_JOINT_SHARE = 0.97  # of their separate gains, that moves made together must keep
_LARGEST_GAIN = 50  # in risk; its exponential over the least price stays finite
_HIGH_RISK = 0.5  # past it, a total cost is so far from linear in the risk that single moves mislead


def run(search: Search) -> None:
    land = Landscape(search)
    construct(land, land.cheapest())


def construct(land: Landscape, plan: np.ndarray) -> tuple[np.ndarray, Standing]:
    """Get within the limits, then up to the floors, then as far towards the goal as single moves go."""
    here = land.assess(plan[None])
    if here.excess[0] > 0:
        plan, here = _walk(land, plan, here, _shed)
    if here.shortfall[0] > 0:
        plan, here = _walk(land, plan, here, cover)
    ends = [_walk(land, plan, here, toward_goal(land))]
    if land.goal.is_total_cost and ends[0][1].risks[0, land.goal.column] > _HIGH_RISK:
        # Where failure is likely, no one action may pay although many together do.
        ends.append(_walk(land, *_walk(land, plan, here, _lower_risk), _pay_off))
    return min(ends, key=lambda end: float(end[1].loss[0]))


def toward_goal(land: Landscape) -> Rule:
    """The rule that picks moves once a plan is feasible."""
    return strengthen if land.goal.is_maximised else _pay_off if land.goal.is_total_cost else _economise


def cover(here: Standing, there: Standing) -> tuple[np.ndarray, np.ndarray]:
    gain = _fall(here.shortfall, there.shortfall)
    return np.where(there.excess <= here.excess, gain, 0), there.spent - here.spent


def strengthen(here: Standing, there: Standing) -> tuple[np.ndarray, np.ndarray]:
    return _harmless_gain(here, there), there.spent - here.spent


def _pay_off(here: Standing, there: Standing) -> tuple[np.ndarray, np.ndarray]:
    """As `strengthen`, but a rule of its own, since `ratios` must not take a gain of money for a risk."""
    return strengthen(here, there)


def _lower_risk(here: Standing, there: Standing) -> tuple[np.ndarray, np.ndarray]:
    """As `strengthen`, with the risk alone as the loss, whatever the goal."""
    return strengthen(here._replace(loss=here.risk), there._replace(loss=there.risk))


def _economise(here: Standing, there: Standing) -> tuple[np.ndarray, np.ndarray]:
    return _harmless_gain(here, there), there.risk - here.risk


def _shed(here: Standing, there: Standing) -> tuple[np.ndarray, np.ndarray]:
    return _fall(here.excess, there.excess), there.risk - here.risk


def _harmless_gain(here: Standing, there: Standing) -> np.ndarray:
    harmless = (there.excess <= here.excess) & (there.shortfall <= here.shortfall * (1 + SAME_LOSS))
    return np.where(harmless, _fall(here.loss, there.loss), 0)


def _fall(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    return np.where(after < before * (1 - SAME_LOSS), before - after, 0)


def ratios(rule: Rule, gain: np.ndarray, price: np.ndarray) -> np.ndarray:
    """Gain per price. A fall in risk counts as the relative rise in reliability, as in the papers."""
    if rule in (cover, strengthen):
        gain = np.expm1(np.minimum(gain, _LARGEST_GAIN))
    return gain / np.maximum(price, LEAST_PRICE)


def _walk(land: Landscape, plan: np.ndarray, here: Standing, rule: Rule) -> tuple[np.ndarray, Standing]:
    stride = most = 1 + len(plan) // _COMPONENTS_PER_MOVE
    while not land.search.should_stop():
        moves = land.moves(plan, here)
        gain, price = rule(here, moves.there)
        order = np.argsort(-ratios(rule, gain, price), kind="stable")
        order = order[gain[order] > 0]
        order = order[np.sort(np.unique(moves.components[order], return_index=True)[1])]
        start = plan
        pending = [order[:stride]] if len(order) else []
        while pending and not land.search.out_of_time:
            chosen = pending.pop()
            moved = plan.copy()
            moved[moves.components[chosen]] = moves.options[chosen]
            there = land.assess(moved[None])
            joint = rule(here, there)[0][0]
            first_move = plan is start and len(chosen) == 1
            if joint > (0 if first_move else _JOINT_SHARE * gain[chosen].sum()):
                plan, here = moved, there
            elif len(chosen) > 1:
                pending += [chosen[len(chosen) // 2 :], chosen[: len(chosen) // 2]]
        if plan is start:
            break
        stride = min(most, 2 * int(np.count_nonzero(plan != start)))
    return plan, here

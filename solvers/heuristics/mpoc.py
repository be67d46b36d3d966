"""The search by maintenance priority of components (MPOC) of Zhou et al. (2020).

Plans grow one action at a time. The action with the best priority per unit of resource is the reference,
and every action whose priority is at least the reference's starts a branch. That pruning proves nothing.
"""

import numpy as np

from selmaint_jax.backend.tolerances import FORMULA_MARGIN
from selmaint_jax.evaluator.neighbours import neighbour_plans

from ..search import Search
from .greedy import construct, cover, ratios, toward_goal
from .landscape import LEAST_PRICE, Landscape, Standing

_COMPONENTS_PER_DEPTH = 2000  # the tree grows exponentially: a depth keeps this / components branches


def run(search: Search) -> None:
    land = Landscape(search)
    plans = land.cheapest()[None]
    root = land.assess(plans)
    standing, width = root, max(1, _COMPONENTS_PER_DEPTH // plans.shape[1])
    while True:
        children: dict[bytes, tuple[float, np.ndarray]] = {}
        for row, plan in enumerate(plans):
            if search.should_stop():
                return
            here = standing.take(slice(row, row + 1))
            for worth, child in _branches(land, plan, here, root, width):
                children[child.tobytes()] = worth, child
        if not children:
            break
        kept = sorted(children.values(), key=lambda child: -child[0])[:width]
        plans = np.array([child for _, child in kept])
        standing = land.assess(plans)
    # Growing cannot undo required work that was chosen badly, or begin work that pays only as a whole.
    if search.best.plan is None or search.goal.is_total_cost:
        construct(land, plans[0])


def _branches(
    land: Landscape, plan: np.ndarray, here: Standing, root: Standing, width: int
) -> list[tuple[float, np.ndarray]]:
    """The plans that follow one, each with its gain per unit of resource since the root."""
    if here.shortfall[0] == 0 and land.goal.kind == "resource":
        return []
    rule = cover if here.shortfall[0] > 0 else toward_goal(land)
    components, options, there = land.moves(plan, here)
    gain, price = rule(here, there)
    # Rounding must not let two moves undo each other for ever.
    gain = np.where(gain > FORMULA_MARGIN * here.risk, gain, 0)
    if not gain.any():
        return []
    reference = ratios(rule, gain, price).argmax()
    # A failed system has no priorities, so it takes only the repair that does most for its resources.
    kept = np.array([reference]) if land.is_failed(here.risks)[0] else np.flatnonzero(gain >= gain[reference])
    fall = root.risk - there.risk if rule is cover or land.goal.is_reliability else root.loss - there.loss
    worth = fall / np.maximum(there.spent - root.spent, LEAST_PRICE)
    kept = kept[np.argsort(-worth[kept], kind="stable")[:width]]
    return list(
        zip(worth[kept].tolist(), neighbour_plans(plan, components[kept], options[kept]), strict=True)
    )

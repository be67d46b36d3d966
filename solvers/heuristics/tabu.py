"""The tabu search of Lust, Roux and Riane (2009), started from their construction heuristic.

Each iteration takes the best change of one component that is not tabu. The walk may cross a limit or a
floor at a penalty, which rises while it is outside and falls while it is inside.
"""

import numpy as np

from selmaint_jax.backend.tolerances import FORMULA_MARGIN
from selmaint_jax.evaluator.neighbours import neighbour_plans

from ..search import Search
from .greedy import construct
from .landscape import Landscape

ITERATIONS = 1000
TENURE = 7
_PENALTY_STEP = 0.7  # the largest change of the penalty's logarithm in one iteration
_PENALTY_RANGE = 20.0  # of that logarithm, so that the penalty can always come back
_PATIENCE = 100  # iterations without a better plan before the walk returns to the best


def run(search: Search) -> None:
    land = Landscape(search)
    random = np.random.default_rng(search.settings.seed)
    plan, here = construct(land, land.cheapest())
    tenure = min(TENURE, int(np.count_nonzero(land.usable.sum(axis=1) > 1)) // 2)
    free_from = np.zeros(land.usable.shape, int)
    unit = float(here.loss[0]) or 1.0
    log_penalty, improved_at, record = 0.0, 0, search.best.loss
    iterations = min(ITERATIONS, 2 * search.prepared.plan_count)
    for iteration in range(iterations):
        if search.should_stop(iteration / iterations):
            return
        if search.best.loss < record:
            improved_at, record = iteration, search.best.loss
        elif iteration - improved_at >= _PATIENCE and search.best.plan is not None:
            plan, improved_at = land.within(search.best.plan), iteration
            here = land.assess(plan[None])
        components, options, there = land.moves(plan, here)
        violation = land.violation(there)
        merit = there.loss + unit * np.exp(log_penalty) * violation
        aspiring = (violation == 0) & (there.loss < search.best.loss * (1 - FORMULA_MARGIN))
        candidates = np.flatnonzero(
            aspiring if aspiring.any() else free_from[components, options] <= iteration
        )
        if not len(candidates):
            if not len(components):
                return
            continue
        candidates = random.permutation(candidates)
        move = candidates[[merit[candidates].argmin()]]
        changed = components[move[0]]
        free_from[changed, plan[changed]] = iteration + 1 + tenure + random.integers(2)
        plan = neighbour_plans(plan, components[move], options[move])[0]
        here = land.assess(plan[None])
        step = random.uniform(0, _PENALTY_STEP) * (1 if land.violation(here)[0] > 0 else -1)
        log_penalty = min(max(log_penalty + step, -_PENALTY_RANGE), _PENALTY_RANGE)

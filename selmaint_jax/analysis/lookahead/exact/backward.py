"""The best policy and the one-break policy, as tables of a plan's code for every joint state of a break.

Both keep the floors in any state where some plan can. Elsewhere they take the most reliable plan that fits.
"""

import numpy as np

from selmaint_jax.analysis.lookahead.exact.break_planner import BreakPlanner, Criterion
from selmaint_jax.analysis.lookahead.exact.process import Process
from selmaint_jax.backend.tolerances import FORMULA_MARGIN


def best_policy(process: Process, one_break_code: np.ndarray, keeps_floors: bool) -> list[np.ndarray]:
    """Each break's table, by Bellman's recursion: minimise cost + the mission's loss + the expected value.

    The first break keeps `one_break_code` [1] unless another plan is better. Without `keeps_floors`, it
    takes the most reliable plan even if a floor can be met, as `simulate` does once it gives up required
    work.
    """
    tables: list[np.ndarray] = []
    values = None
    for number, planner in reversed(list(enumerate(process.breaks))):
        loss, rank, meets_floors = process.mission_scores(planner.cycle)
        of_starts = loss if values is None else loss + process.expected_values(planner, values)
        is_allowed = meets_floors if number or keeps_floors else np.zeros_like(meets_floors)
        by_value = Criterion(of_starts, "cost")
        values, codes = _best_plans(process, planner, is_allowed, rank, by_value, None)
        if number == 0 and _values(planner, one_break_code, of_starts)[0] <= values[0] * (1 + FORMULA_MARGIN):
            codes = one_break_code
        tables.append(codes)
    return tables[::-1]


def one_break_table(process: Process, planner: BreakPlanner) -> np.ndarray:
    """The table of a later break that is planned by itself. Ties go to the least work, as in `simulate`."""
    loss, rank, meets_floors = process.mission_scores(planner.cycle)
    counts_cost = process.problem.objective == "min_total_cost"
    criterion = Criterion(loss, "cost") if counts_cost else Criterion(rank, "nothing")
    by_effort = Criterion(np.zeros(len(loss)), "effort")
    return _best_plans(process, planner, meets_floors, rank, criterion, by_effort)[1]


def _best_plans(
    process: Process,
    planner: BreakPlanner,
    is_allowed: np.ndarray,
    rank: np.ndarray,
    criterion: Criterion,
    tie: Criterion | None,
) -> tuple[np.ndarray, np.ndarray]:
    """[joint states] the values and codes of the best plans that lead to an allowed start.

    A state with no such plan takes the start of the least `rank`. Its ties go by `tie`, or else `criterion`.
    """
    within_floors = criterion._replace(of_starts=np.where(is_allowed, criterion.of_starts, np.inf))
    values, codes = planner.minimise(within_floors, tie, process.pace)
    if np.isfinite(values).all():
        return values, codes
    _, most_reliable = planner.minimise(Criterion(rank, "nothing"), tie or criterion, process.pace)
    codes = np.where(np.isfinite(values), codes, most_reliable)
    return _values(planner, codes, criterion.of_starts), codes


def _values(planner: BreakPlanner, codes: np.ndarray, of_starts: np.ndarray) -> np.ndarray:
    """[joint states] the cost of each plan, plus the value of the start that it leads to."""
    starts, costs = planner.decode(codes)
    return np.asarray(costs + of_starts[starts])

"""Two policies as tables, with a plan's code for every joint state of every break.

Both keep the floors in any state where some plan can. Elsewhere they take the most reliable plan that fits.
"""

from collections.abc import Callable

import numpy as np

from selmaint_jax.analysis.lookahead.exact.choosing import Aim, Chooser
from selmaint_jax.analysis.lookahead.exact.process import Process
from selmaint_jax.backend.tolerances import FORMULA_MARGIN


def best_policy(process: Process, usual: np.ndarray, keeps_floors: bool) -> list[np.ndarray]:
    """Bellman's recursion: a state's value is the least of cost + the mission's loss + the expected value.

    The first break takes the `usual` code [1] unless another plan is better. Without `keeps_floors`, it
    takes the most reliable plan even if a floor can be met, as it does once required work is given up.
    """
    tables: list[np.ndarray] = []
    values = None
    for number, chooser in reversed(list(enumerate(process.breaks))):
        loss, rank, meets_floors = process.prospects(chooser.cycle)
        worth = loss if values is None else loss + process.expected(chooser, values)
        is_allowed = meets_floors if number or keeps_floors else np.zeros_like(meets_floors)
        aim = Aim(worth, "cost")
        values, codes = _chosen(process, chooser, is_allowed, aim, None, Aim(rank, "nothing"), aim)
        if not number and _value(chooser, usual, worth)[0] <= values[0] * (1 + FORMULA_MARGIN):
            codes = usual
        tables.append(codes)
    return tables[::-1]


def one_break_policy(process: Process) -> Callable[[Chooser], np.ndarray]:
    """The table of a later break that is planned by itself. Ties go to the least work, as in `simulate`."""
    tables: dict[Chooser, np.ndarray] = {}

    def table(chooser: Chooser) -> np.ndarray:
        if chooser not in tables:
            loss, rank, meets_floors = process.prospects(chooser.cycle)
            by_rank, effort = Aim(rank, "nothing"), Aim(np.zeros(len(loss)), "effort")
            aim = Aim(loss, "cost") if process.problem.objective == "min_total_cost" else by_rank
            tables[chooser] = _chosen(process, chooser, meets_floors, aim, effort, by_rank, effort)[1]
        return tables[chooser]

    return table


def _chosen(
    process: Process, chooser: Chooser, is_allowed: np.ndarray, aim: Aim, tie: Aim | None, *otherwise: Aim
) -> tuple[np.ndarray, np.ndarray]:
    """[joint states] values and codes. The aim and tie `otherwise` serve states with no allowed start."""
    within = aim._replace(of_starts=np.where(is_allowed, aim.of_starts, np.inf))
    values, codes = chooser.least(within, tie, process.pace)
    if np.isfinite(values).all():
        return values, codes
    codes = np.where(np.isfinite(values), codes, chooser.least(otherwise[0], otherwise[1], process.pace)[1])
    return _value(chooser, codes, aim.of_starts), codes


def _value(chooser: Chooser, codes: np.ndarray, worth: np.ndarray) -> np.ndarray:
    starts, costs = chooser.follow(codes)
    return np.asarray(costs + worth[starts])

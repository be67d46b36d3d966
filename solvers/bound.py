"""A bound, a rounded plan and shadow prices from the continuous relaxation, without a search."""

import time
import warnings
from dataclasses import asdict, dataclass
from typing import Any

from selmaint_jax.display import Displayed
from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.lowering.deadline import LoweringTimeoutError
from selmaint_jax.model import Problem, ProblemWarning

from .branching.partial_bounds import refuse_crews
from .conclusion import trivial_bound
from .goal import Goal
from .root_bound import RootBound
from .search import Search
from .solve import AUTO_SECONDS, check_time_limit
from .tidy import tidy


@dataclass(frozen=True)
class Bound(Displayed):
    """No feasible plan beats `bound`; `plan` is one that was found on the way, if any was."""

    objective: str
    bound: float | None  # None if the problem is proven infeasible
    infeasible: bool
    value: float | None
    plan: dict[str, str] | None
    gap: float | None
    prices: dict[str, float]  # estimated change in the objective per extra unit of each limit
    history: list[float]  # the bound after each round of the optimiser and each tightening; all are valid
    seconds: float

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def bound(problem: Problem, *, time_limit: float | None = None) -> Bound:
    """Bound the objective, round the relaxation to a plan, and price the limits.

    >>> import selmaint_jax as sm
    >>> pump = {"reliability": 0.8, "actions": [{"name": "service", "reliability": 0.9, "cost": 3}]}
    >>> pumps = {"A": pump, "B": pump}
    >>> problem = sm.Problem(structure={"series": ["A", "B"]}, components=pumps, budget={"cost": 4})
    >>> relaxed = sm.bound(problem)
    >>> round(relaxed.value, 6), relaxed.bound >= relaxed.value
    (0.72, True)
    """
    check_time_limit(time_limit)
    refuse_crews(problem, "bound")
    started = time.monotonic()
    deadline = started + (AUTO_SECONDS if time_limit is None else time_limit)
    try:
        prepared = prepare(problem, deadline)
    except LoweringTimeoutError as error:
        warnings.warn(str(error), ProblemWarning, stacklevel=2)
        trivial = trivial_bound(problem)
        return Bound(problem.objective, trivial, False, None, None, None, {}, [], time.monotonic() - started)
    search = Search(prepared, Goal.of(prepared), deadline=deadline)
    root = RootBound(search)
    root.run()
    if search.best.plan is not None:
        search.best = tidy(prepared, search.goal, search.best.plan, search.best.loss, search.deadline)
    found = search.snapshot()
    return Bound(
        objective=problem.objective,
        bound=found.bound,
        infeasible=found.bound is None,
        value=found.value,
        plan=None if search.best.plan is None else prepared.named(search.best.plan),
        gap=found.gap,
        prices={} if found.bound is None else root.prices,
        history=root.history,
        seconds=time.monotonic() - started,
    )

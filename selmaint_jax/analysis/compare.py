"""Several methods on one problem, side by side."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from typing import Any

from selmaint_jax.analysis.arguments import seconds, whole_number
from selmaint_jax.analysis.outcomes import is_maximised
from selmaint_jax.display import Displayed
from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.model import Problem, ProblemError, ProblemWarning
from selmaint_jax.solvers.methods import METHODS, method_named
from selmaint_jax.solvers.search import relative_gap
from selmaint_jax.solvers.solve import solve

_HOPELESS_PLANS_PER_SECOND = 1e12  # far above any rate that enumeration has reached


@dataclass(frozen=True)
class MethodRun:
    """What `solve` gave with one method. The status "skipped" has its reason in `note`."""

    method: str
    status: str
    value: float | None = None
    bound: float | None = None
    gap: float | None = None  # to the method's own bound
    behind_best: float | None = None  # relative distance to the best value of any method
    seconds: float = 0.0
    plans_evaluated: int = 0
    stopped_by: str | None = None
    plan: dict[str, str] | None = None
    note: str | None = None


@dataclass(frozen=True)
class Comparison(Displayed):
    """One run per method, in the order asked for."""

    objective: str
    runs: list[MethodRun]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def compare(
    problem: Problem, methods: Iterable[str] | None = None, *, time_limit: float | None = 10.0, seed: int = 0
) -> Comparison:
    """Solve one problem with each method, by default all, giving each `time_limit` seconds.

    >>> pump = {"reliability": 0.8, "actions": [{"name": "service", "reliability": 0.9}]}
    >>> table = compare(Problem(structure="A", components={"A": pump}), ["exhaustive", "mpoc"])
    >>> [(run.status, run.value) for run in table.runs]
    [('optimal', 0.9), ('feasible', 0.9)]
    """
    names = _method_names(methods)
    limit, seed = seconds(time_limit), whole_number("seed", seed, 0)
    plan_count = prepare(problem).plan_count
    runs: list[MethodRun] = []
    for name in names:
        if any(run.stopped_by == "interrupt" for run in runs):
            runs.append(MethodRun(name, "skipped", note="interrupted"))
        elif name == "exhaustive" and plan_count > _HOPELESS_PLANS_PER_SECOND * max(limit, 1):
            note = f"about 1e{round(math.log10(plan_count))} plans are too many to list in the time limit"
            runs.append(MethodRun(name, "skipped", note=note))
        else:
            runs.append(_run(problem, name, limit, seed))
    values = [run.value for run in runs if run.value is not None]
    best = (max if is_maximised(problem.objective) else min)(values, default=None)
    return Comparison(
        problem.objective, [replace(run, behind_best=relative_gap(run.value, best)) for run in runs]
    )


def _method_names(methods: Iterable[str] | None) -> list[str]:
    """Checked, and with none repeated."""
    if methods is None:
        return list(METHODS)
    names = list(methods) if isinstance(methods, Iterable) and not isinstance(methods, str) else [methods]
    if not names:
        raise ProblemError(f"name at least one method out of {', '.join(METHODS)}")
    for name in names:
        method_named(name)
    return list(dict.fromkeys(names))


def _run(problem: Problem, method: str, time_limit: float, seed: int) -> MethodRun:
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always", ProblemWarning)
        try:
            result = solve(problem, method, time_limit=time_limit, seed=seed)
        except ProblemError as refusal:
            return MethodRun(method, "skipped", note=str(refusal))
    return MethodRun(
        method,
        result.status,
        result.value,
        result.bound,
        result.gap,
        seconds=result.seconds,
        plans_evaluated=result.plans_evaluated,
        stopped_by=result.stopped_by,
        plan=result.plan,
        note="; ".join(dict.fromkeys(str(note.message) for note in notes)) or None,
    )

"""The best plan at each of several mission lengths or demands."""

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from selmaint_jax.analysis import arguments, variants
from selmaint_jax.analysis.figures import is_maximised, reaches, rounded
from selmaint_jax.analysis.outcomes import best_work, outcome_of
from selmaint_jax.analysis.searches import best_plan, solve_seconds
from selmaint_jax.display import Displayed
from selmaint_jax.errors import shown
from selmaint_jax.evaluator.prepared import Prepared, prepare
from selmaint_jax.lowering.structure.lower import lower_outputs
from selmaint_jax.lowering.structure.size_caps import SizeCaps
from selmaint_jax.lowering.survival import durations
from selmaint_jax.model import DurationLaw, Problem, ProblemError
from selmaint_jax.model.crews import Job
from selmaint_jax.model.fleet import one_unit
from selmaint_jax.solvers.goal import Goal

_DEFAULT_POINTS = 12  # enough to draw a curve, and few enough to read as a table
_MOST_DOUBLINGS = 40  # a factor of 1e12; no mission that far from the problem's own is meant
_SOLVES_FOR_TARGET = 14  # the halvings that four digits take


@dataclass(frozen=True)
class SweepPoint:
    """The best plan at one value; `status` is that of `solve`."""

    value: float
    status: str
    reliability: float | None = None
    bound: float | None = None
    plan: dict[str, str] | None = None
    cost: float | None = None
    time: float | None = None
    uses: dict[str, float] | None = None
    objective_value: float | None = None  # by the sweep's `objective`; `bound` is on this
    schedule: list[Job] | None = None  # with crews

    def reaches(self, target: float) -> bool:
        return self.reliability is not None and reaches(self.reliability, target)


@dataclass(frozen=True)
class Sweep(Displayed):
    """Points in ascending order of `value`."""

    over: str
    current: float  # the problem's own mission length (its mean, if random) or top demand
    floor: float | None  # the problem's top-level min_reliability, if the sweep ignores it
    target: float | None
    points: list[SweepPoint]
    seconds: float
    objective: str = "max_reliability"  # what the plans are the best for

    def most_for(self, reliability: float) -> SweepPoint | None:
        """The last point that reaches a reliability. Sweep with it as `target` to place that point well."""
        target = arguments.target_reliability(reliability)
        return next((point for point in reversed(self.points) if point.reaches(target)), None)

    def to_dict(self) -> dict[str, Any]:
        answer = None if self.target is None else self.most_for(self.target)
        return asdict(self) | {"answer": answer and asdict(answer)}


def sweep(
    problem: Problem,
    over: str = "mission",
    values: Iterable[float] | None = None,
    *,
    target: float | None = None,
    time_limit: float | None = 30.0,
) -> Sweep:
    """The best plan within the problem's limits, at each "mission" length or each "demand".

    Plans are the most reliable, or without a target the best for min_total_cost or max_ready.

    Args:
        values: by default, missions up to three times the problem's own, or the system's possible outputs.
        target: a reliability; points are added to find the longest mission or highest demand that has it.
        time_limit: seconds for all points together.

    >>> pump = {"life": {"exponential": {"mean": 1000}}}
    >>> problem = Problem(mission={"duration": 100}, structure="A", components={"A": pump})
    >>> sweep(problem, target=0.95).most_for(0.95).value
    51.29
    """
    started = time.monotonic()
    deadline = started + arguments.seconds(time_limit)
    if over not in ("mission", "demand"):
        raise ProblemError(f"a sweep is over mission or demand; got {shown(over)}")
    target = None if target is None else arguments.target_reliability(target)
    objective = variants.curve_objective(problem, target)
    axis = _Missions(problem, objective) if over == "mission" else _Demands(problem, objective)
    chosen = axis.defaults() if values is None else arguments.amounts("values", values)
    variant = axis.variants(chosen)
    points: list[SweepPoint] = []

    def add(value: float, prepared: Prepared, goal: Goal, solves_left: int) -> None:
        seconds = solve_seconds(deadline, 1 / solves_left)
        points.append(_point(value, problem, prepared, goal, seconds))
        points.sort(key=lambda point: point.value)

    for index, value in enumerate(chosen):
        add(value, *variant(value), len(chosen) - index + (0 if target is None else _SOLVES_FOR_TARGET))
    while target is not None and time.monotonic() < deadline:
        low = max((point.value for point in points if point.reaches(target)), default=0.0)
        high = min((point.value for point in points if point.value > low), default=math.inf)
        if (middle := axis.between(low, high)) is None:
            break
        add(middle, *axis.variants([middle])(middle), _SOLVES_FOR_TARGET // 2)
    floor = variants.floor_set_aside(objective if over == "mission" else "max_reliability", problem)
    return Sweep(over, axis.current, floor, target, points, time.monotonic() - started, objective)


def _point(value: float, problem: Problem, prepared: Prepared, goal: Goal, seconds: float) -> SweepPoint:
    search = best_plan(prepared, seconds, goal=goal)
    work, bound = best_work(search), search.snapshot().bound
    if work is None or bound is None:
        return SweepPoint(value, "infeasible" if search.lower == math.inf else "unknown", bound=bound)
    outcome = outcome_of(problem, prepared, work, goal)
    outermost = max if is_maximised(prepared.objective) else min
    status = "optimal" if search.proven else "feasible"
    return SweepPoint(
        value, status, bound=outermost(bound, outcome.objective_value), **outcome.point_fields()
    )


class _Missions:
    """A random mission is stretched as a whole to each mean."""

    def __init__(self, problem: Problem, objective: str) -> None:
        self._problem, self._objective = problem, objective
        problem.origin.check_mission(None)
        if all(component.life is None for component in problem.resolved.values()):
            raise ProblemError("no component has a `life`, so the mission's length changes nothing")
        law = problem.mission.duration or 0.0
        self.current = law if isinstance(law, int | float) else rounded(durations.mean(law))

    def defaults(self) -> list[float]:
        if not self.current:
            raise ProblemError("the mission's length is 0, so give the values to sweep over")
        return [rounded(self.current * (step + 1) / 4) for step in range(_DEFAULT_POINTS)]

    def variants(self, values: list[float]) -> Callable[[float], tuple[Prepared, Goal]]:
        def variant(value: float) -> tuple[Prepared, Goal]:
            law = self._problem.mission.duration or 0.0
            fixed = isinstance(law, int | float) or not value or not self.current
            duration = value if fixed else _stretched(law, value / self.current)  # type: ignore[arg-type]
            prepared = variants.prepared_for(self._objective, self._problem.with_overrides(mission=duration))
            return prepared, Goal.of(prepared)

        return variant

    def between(self, low: float, high: float) -> float | None:
        """To four digits. None where there is no such length, or the search has run far out of scale."""
        scale = self.current or 1.0
        if low > scale * 2**_MOST_DOUBLINGS or high < scale / 2**_MOST_DOUBLINGS:
            return None
        middle = float(f"{(2 * low or scale) if high == math.inf else (low + high) / 2:.4g}")
        return middle if low < middle < high else None


def _stretched(law: DurationLaw, factor: float) -> dict[str, Any]:
    numbers = law.given()
    for key in numbers.keys() & {"mean", "sd", "min", "mode", "max", "scale", "values"}:
        numbers[key] = (np.array(numbers[key]) * factor).tolist()
    if "mu" in numbers:
        numbers["mu"] += math.log(factor)
    return {law.key: numbers}


class _Demands:
    """Floors belong to the problem's own demands, so none is kept."""

    def __init__(self, problem: Problem, objective: str) -> None:
        mission = problem.mission.given() | {"min_reliability": None}
        aimed = problem.model_copy(update={"objective": objective, "mission": mission})
        self._problem, self.current = variants.without_unit_floors(aimed), problem.mission.levels[-1]
        try:
            outputs = lower_outputs(one_unit(problem), SizeCaps()).outputs
        except ProblemError:  # too many to list
            outputs = [rounded(self.current * step / 100) for step in range(1, 201)]
        self._outputs = [output for output in outputs if output < math.inf] or [self.current]
        if math.inf in outputs:  # any demand past the rest stands for all that only this one meets
            self._outputs.append(2 * max(self.current, self._outputs[-1]))

    def defaults(self) -> list[float]:
        places = np.linspace(0, len(self._outputs) - 1, _DEFAULT_POINTS).round().astype(int)
        return sorted({self.current, *(self._outputs[place] for place in places)})

    def variants(self, values: list[float]) -> Callable[[float], tuple[Prepared, Goal]]:
        if values[0] == 0:
            raise ProblemError("each demand must be above 0")
        if self._problem.objective != "max_reliability" or self._problem.fleet is not None:
            return self._alone  # these read the top level
        # All demands become levels of one problem, so that it is lowered only once.
        prepared = prepare(self._problem.with_overrides(demand=values))
        return lambda value: (prepared, Goal.reliability(values.index(value)))

    def _alone(self, value: float) -> tuple[Prepared, Goal]:
        prepared = prepare(self._problem.with_overrides(demand=value))
        return prepared, Goal.of(prepared)

    def between(self, low: float, high: float) -> float | None:
        inside = [output for output in self._outputs if low < output < high]
        return inside[len(inside) // 2] if inside else None

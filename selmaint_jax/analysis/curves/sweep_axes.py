"""The mission's length and the demand as variables, for a sweep."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from selmaint_jax.analysis import variants
from selmaint_jax.evaluator.prepared import Prepared, prepare
from selmaint_jax.lowering.resources.grain import rounded_total
from selmaint_jax.lowering.structure.lower import lower_outputs
from selmaint_jax.lowering.structure.size_caps import SizeCaps
from selmaint_jax.lowering.survival import durations
from selmaint_jax.model import DurationLaw, Problem, ProblemError
from selmaint_jax.model.fleet import one_unit
from selmaint_jax.solvers.goal import Goal

_DEFAULT_POINTS = 12  # enough to draw a curve, and few enough to read as a table
_MOST_DOUBLINGS = 40  # a factor of 1e12; no mission that far from the problem's own is meant


class Variant(NamedTuple):
    """What to solve for the point at one value."""

    value: float
    prepared: Prepared
    goal: Goal


class MissionAxis:
    """The mission's length. A random length is stretched as a whole to each mean."""

    def __init__(self, problem: Problem, objective: str) -> None:
        self._problem, self._objective = problem, objective
        problem.origin.check_mission(None)
        if all(component.life is None for component in problem.resolved.values()):
            raise ProblemError("no component has a `life`, so the mission's length changes nothing")
        law = problem.mission.duration or 0.0
        self.current = law if isinstance(law, int | float) else rounded_total(durations.mean(law))

    def defaults(self) -> list[float]:
        if not self.current:
            raise ProblemError("the mission's length is 0, so give the values to sweep over")
        return [rounded_total(self.current * (step + 1) / 4) for step in range(_DEFAULT_POINTS)]

    def variants(self, values: list[float]) -> Iterator[Variant]:
        law = self._problem.mission.duration or 0.0
        for value in values:
            duration: Any = value
            if not isinstance(law, int | float) and value and self.current:
                duration = _stretched(law, value / self.current)
            prepared = variants.prepared_for(self._objective, self._problem.with_overrides(mission=duration))
            yield Variant(value, prepared, Goal.of(prepared))

    def between(self, low: float, high: float) -> float | None:
        """A length to try next, to four digits. None if there is none, or it is far out of scale."""
        scale = self.current or 1.0
        if low > scale * 2**_MOST_DOUBLINGS or high < scale / 2**_MOST_DOUBLINGS:
            return None
        middle = float(f"{(2 * low or scale) if high == math.inf else (low + high) / 2:.4g}")
        return middle if low < middle < high else None


def _stretched(law: DurationLaw, factor: float) -> dict[str, Any]:
    """The law of a length that is `factor` times as long, as a problem file gives it."""
    numbers = law.given()
    for key in numbers.keys() & {"mean", "sd", "min", "mode", "max", "scale", "values"}:
        numbers[key] = (np.array(numbers[key]) * factor).tolist()
    if "mu" in numbers:
        numbers["mu"] += math.log(factor)
    return {law.key: numbers}


class DemandAxis:
    """The top demand. Floors belong to the problem's own demands, so none is kept."""

    def __init__(self, problem: Problem, objective: str) -> None:
        mission = problem.mission.given() | {"min_reliability": None}
        aimed = problem.model_copy(update={"objective": objective, "mission": mission})
        self._problem, self.current = variants.without_unit_floors(aimed), problem.mission.levels[-1]
        try:
            outputs = lower_outputs(one_unit(problem), SizeCaps()).outputs
        except ProblemError:  # too many to list, so take each percent up to twice the demand
            outputs = [rounded_total(self.current * step / 100) for step in range(1, 201)]
        self._outputs = [output for output in outputs if output < math.inf] or [self.current]
        if math.inf in outputs:  # one more demand stands for all that only an unlimited output meets
            self._outputs.append(2 * max(self.current, self._outputs[-1]))

    def defaults(self) -> list[float]:
        places = np.linspace(0, len(self._outputs) - 1, _DEFAULT_POINTS).round().astype(int)
        return sorted({self.current, *(self._outputs[place] for place in places)})

    def variants(self, values: list[float]) -> Iterator[Variant]:
        if values[0] == 0:
            raise ProblemError("each demand must be above 0")
        if self._problem.objective == "max_reliability" and self._problem.fleet is None:
            # All demands become levels of one problem, so that it is lowered only once.
            prepared = prepare(self._problem.with_overrides(demand=values))
            yield from (
                Variant(value, prepared, Goal.reliability(level)) for level, value in enumerate(values)
            )
            return
        for value in values:  # the other objectives, and fleets, read only the top level
            prepared = prepare(self._problem.with_overrides(demand=value))
            yield Variant(value, prepared, Goal.of(prepared))

    def between(self, low: float, high: float) -> float | None:
        """The middle one of the system's outputs between two demands; None if there is none."""
        inside = [output for output in self._outputs if low < output < high]
        return inside[len(inside) // 2] if inside else None

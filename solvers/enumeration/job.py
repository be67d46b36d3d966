"""All that a machine needs to take part in an enumeration, and how much it should take at a time."""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, assert_never

import numpy as np

from selmaint_jax.backend.devices import several_devices
from selmaint_jax.backend.memory import host_memory_budget, staging_budget
from selmaint_jax.backend.tolerances import risk_margin
from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.lowering.resources.account import COST
from selmaint_jax.lowering.resources.repeat_saving import RepeatSaving

from ..goal import Goal
from .chance_forms import ChanceForms
from .forms import Form, Limit, Question
from .halves import Halves
from .leaders import TIE_MARGIN
from .numbering import Numbering
from .recent import RecentTables
from .resource_forms import resource_forms
from .tiles import Tiling
from .timings import TIMINGS, speed_of
from .unit_forms import unit_forms

_TILE_SECONDS = 0.4  # a time limit is looked at between tiles
_SLOW_TILE_SECONDS = 0.6  # allowed where a smaller tile would be mostly tabulation
_SPARE_VALUES = 128  # floats for each row or column besides its terms: offsets, totals and packed copies
_VARYING_COMPONENTS = 16  # about as many as vary along a tile's columns
_SCORED_VALUE_SECONDS = 5e-9  # under NumPy, for each of a plan's `values_per_plan`


@dataclass(frozen=True, eq=False)
class Job:
    prepared: Prepared
    goal: Goal
    halves: Halves
    numbering: Numbering
    device: str | None = None
    float32: bool = False

    @classmethod
    def of(cls, prepared: Prepared, goal: Goal, is_open: np.ndarray) -> "Job":
        options = tuple(tuple(np.flatnonzero(row).tolist()) for row in is_open)
        floors = prepared.tables.floors
        matter = (floors.least_reliability > 0) | np.isfinite(floors.most_unreliability)
        matter |= [goal.watches(level) for level in range(len(matter))]
        halves = Halves(
            prepared,
            [len(row) for row in options],
            np.flatnonzero(matter).tolist(),
            by_unit=goal.reads_units(prepared),
        )
        return cls(prepared, goal, halves, Numbering(halves.order, options))

    def question(self, tiling: Tiling, base: np.ndarray, failing: bool, recent: RecentTables) -> Question:
        """The objective and the limits of the tile whose first plan is `base`.

        A reliability objective becomes the unreliability if `failing`, or else minus the reliability.
        Forms round otherwise than the evaluator, so they are held to the eased limits and floors. Every
        feasible plan keeps those, and the evaluator turns away the few others that do.
        """
        leaves, account, floors = self.prepared.tables
        account, floors = account.eased(), floors.eased(risk_margin(len(account.amounts)))
        if self.prepared.spreads_within_units:  # taken not to spread, so the evaluator has the last word
            leaves = leaves._replace(spread=None, races=None)
        chances = ChanceForms(leaves, self.prepared.variables, self.halves, tiling, base, recent)
        limits = []
        for level in self.halves.outer:
            least, most = floors.least_reliability[level], floors.most_unreliability[level]
            if least > 0:
                limits.append(Limit(chances.form(level, failing=False, scale=-1), -least))
            if most < np.inf:
                limits.append(Limit(chances.form(level, failing=True, scale=1), most))
        for resource in np.flatnonzero(np.isfinite(account.limits)).tolist():
            forms = resource_forms(account, tiling, base, resource, 1)
            limits += [Limit(form, account.ceilings[resource]) for form in forms]
        if self.goal.reads_units(self.prepared):
            unready, all_meet_the_floor = unit_forms(self.prepared, self.halves.inside, tiling, base)
            limits.append(all_meet_the_floor)
        goal, scale = self.goal, 1 - TIE_MARGIN
        match goal.kind:
            case "reliability":
                objective = [
                    chances.form(goal.column, failing=failing, scale=(1 if failing else -1) - TIE_MARGIN)
                ]
            case "resource":
                objective = resource_forms(account, tiling, base, goal.column, scale)
            case "total_cost":
                risk = chances.form(goal.column, failing=True, scale=scale * goal.failure_cost)
                risk = risk._replace(column=np.zeros(tiling.columns.size))
                objective = [cost.plus(risk) for cost in resource_forms(account, tiling, base, COST, scale)]
            case "ready":
                objective = [Form.of_sum(scale * unready.row, scale * np.asarray(unready.column))]
            case _:
                assert_never(goal.kind)
        return Question(tuple(objective), tuple(limits))

    @cached_property
    def terms(self) -> int:
        """About how many products one plan takes, before compression."""
        leaves, account, _ = self.prepared.tables
        spreads = leaves.spread is not None or leaves.races is not None
        terms = (
            sum(len(outer.events) + spreads for outer in self.halves.outer.values()) * self.halves.scenarios
        )
        if (savings := account.rule(RepeatSaving)) is not None:
            grouped = savings.group[sorted(self.halves.inside)] < len(savings.curves)
            terms += 2 * int(grouped[-_VARYING_COMPONENTS:].sum())
        return terms + int(np.isfinite(account.limits).sum())

    @property
    def told_to_use_devices(self) -> bool:
        return self.device == "gpu" or self.float32 or several_devices()

    def wants_devices(self, seconds_left: float = math.inf) -> bool:
        """False where NumPy would finish, or the time run out, before the kernel had been compiled."""
        if self.told_to_use_devices:
            return True
        quick = self.numbering.total < TIMINGS.compiling / TIMINGS.plan(self.terms, 0)
        return not quick and (seconds_left > TIMINGS.importing_jax or "jax" in sys.modules)

    def rate(self, speed: float = 1.0) -> float:
        """Roughly the plans per second, where a speed of 1 is one machine's CPU."""
        sides = self._sides(self._digits(speed, host_memory_budget(), self.numbering.total))
        return sides[0] * sides[1] / sum(self._tile_seconds(sides, speed))

    def worker_rate(self) -> float:
        """The same for a Dask worker, whose devices cannot be seen from here."""
        return self.rate(TIMINGS.gpu_speed if self.device == "gpu" else 1.0)

    def tiling(self, devices: Sequence[Any], largest: int) -> Tiling:
        """The largest tile that fits the memory, and is short enough for a time limit to be kept."""
        digits = self._digits(speed_of(devices), staging_budget(devices), largest)
        return Tiling.of(self.numbering, self.halves.inside, digits)

    def _digits(self, speed: float, budget: int, largest: int) -> int:
        working = 3 * (self.halves.widest + 2) * self.halves.scenarios + 4 * self._race_points
        entries = budget // (8 * (_SPARE_VALUES + 4 * self.terms + working))
        digits, sides = 0, [1, 1]
        for component, count in self.numbering.last_digits():
            screening, tabulating = self._tile_seconds(sides, speed)
            allowed = _SLOW_TILE_SECONDS if speed and tabulating > screening / 4 else _TILE_SECONDS
            sides[component in self.halves.inside] *= count
            too_much = sum(sides) > entries or sum(self._tile_seconds(sides, speed)) > allowed
            if sides[0] * sides[1] > largest or (digits and too_much):
                break
            digits += 1
        return digits

    def _sides(self, digits: int) -> list[int]:
        tiling = Tiling.of(self.numbering, self.halves.inside, digits)
        return [tiling.rows.size, tiling.columns.size]

    def _tile_seconds(self, sides: list[int], speed: float) -> tuple[float, float]:
        """Roughly how long a tile takes to screen, and to tabulate."""
        entry = TIMINGS.tabulate(self.halves.events, self.halves.scenarios) * max(1, len(self.halves.outer))
        entry += TIMINGS.race_point * self._race_points
        scoring = _SCORED_VALUE_SECONDS * self.prepared.values_per_plan
        entry += scoring * self.goal.reads_units(self.prepared)
        plan = TIMINGS.plan(self.terms, speed) + scoring * self.prepared.spreads_within_units
        return sides[0] * sides[1] * plan, sum(sides) * entry

    @property
    def _race_points(self) -> int:
        races = self.prepared.tables.leaves.races
        return 0 if races is None else int(races.mass.shape[-1])

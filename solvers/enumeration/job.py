"""All that a machine needs to take part in an enumeration, and how much it should take at a time."""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from selmaint_jax.backend.devices import host_memory_budget, memory_budget, several_devices
from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.lowering.resources.repeat_saving import RepeatSaving

from ..search import Goal
from .chance_forms import ChanceForms
from .cut import Cut, entry_seconds, plan_seconds
from .forms import Form, Limit, Question
from .numbering import Numbering
from .resource_forms import resource_forms
from .tiles import Tiling

# Forms round differently from the evaluator. They are lenient by these shares, and it has the last word.
_LIMIT_MARGIN = 1e-12
_OBJECTIVE_MARGIN = 2.0**-46  # well inside the rounding that makes two losses equal
_TILE_SECONDS = 0.4
_SLOW_TILE_SECONDS = 0.6  # allowed where a smaller tile would be mostly tabulation
_COMPILE_SECONDS, _IMPORT_SECONDS = 0.4, 2.0
_GPU_SPEED = 20  # a guess that only sizes tiles and estimates


@dataclass(frozen=True, eq=False)
class Job:
    prepared: Prepared
    goal: Goal
    cut: Cut
    numbering: Numbering
    device: str | None = None
    float32: bool = False

    @classmethod
    def of(cls, prepared: Prepared, goal: Goal, is_open: np.ndarray) -> "Job":
        options = tuple(tuple(np.flatnonzero(row).tolist()) for row in is_open)
        floors = prepared.tables.floors
        matter = (floors.least_reliability > 0) | np.isfinite(floors.most_unreliability)
        if goal.is_reliability:
            matter[goal.column] = True
        cut = Cut(prepared, [len(row) for row in options], np.flatnonzero(matter).tolist())
        return cls(prepared, goal, cut, Numbering(cut.order, options))

    def question(self, tiling: Tiling, base: np.ndarray, failing: bool) -> Question:
        """A reliability objective becomes the unreliability if `failing`, or else minus the reliability."""
        leaves, account, floors = self.prepared.tables
        chances = ChanceForms(leaves, self.prepared.variables, self.cut, tiling, base)
        limits = []
        for level in self.cut.outer:
            least, most = floors.least_reliability[level], floors.most_unreliability[level]
            if least > 0:
                limits.append(Limit(chances.form(level, failing=False, scale=-1 - _LIMIT_MARGIN), -least))
            if most < np.inf:
                limits.append(Limit(chances.form(level, failing=True, scale=1 - _LIMIT_MARGIN), most))
        for resource in np.flatnonzero(np.isfinite(account.limits)).tolist():
            forms = resource_forms(account, tiling, base, resource, 1 - _LIMIT_MARGIN)
            limits += [Limit(form, account.ceilings[resource]) for form in forms]
        objective: list[Form]
        if self.goal.is_reliability:
            scale = (1 if failing else -1) - _OBJECTIVE_MARGIN
            objective = [chances.form(self.goal.column, failing=failing, scale=scale)]
        else:
            objective = resource_forms(account, tiling, base, self.goal.column, 1 - _OBJECTIVE_MARGIN)
        return Question(tuple(objective), tuple(limits))

    @cached_property
    def terms(self) -> int:
        """About how many products one plan takes, before compression."""
        leaves, account, _ = self.prepared.tables
        spreads = leaves.spread is not None or leaves.races is not None
        terms = sum(len(outer.events) + spreads for outer in self.cut.outer.values()) * self.cut.mission_nodes
        if (savings := account.rule(RepeatSaving)) is not None:
            grouped = savings.group[sorted(self.cut.inside)] < len(savings.curves)
            terms += 2 * int(grouped[-16:].sum())
        return terms + int(np.isfinite(account.limits).sum())

    @property
    def told_to_use_devices(self) -> bool:
        return self.device == "gpu" or self.float32 or several_devices()

    def wants_devices(self, seconds_left: float = math.inf) -> bool:
        """False where NumPy would finish, or the time run out, before the kernel had been compiled."""
        if self.told_to_use_devices:
            return True
        quick = self.numbering.total < _COMPILE_SECONDS / self._plan_seconds(0)
        return not quick and (seconds_left > _IMPORT_SECONDS or "jax" in sys.modules)

    def rate(self, speed: float = 1.0) -> float:
        """Roughly the plans per second, where a speed of 1 is one machine's CPU."""
        sides = self._sides(self._digits(speed, host_memory_budget(), self.numbering.total))
        return sides[0] * sides[1] / sum(self._tile_seconds(sides, speed))

    def tiling(self, devices: Sequence[Any], largest: int) -> Tiling:
        """The largest tile that fits the memory, and is short enough for a time limit to be kept."""
        budget = host_memory_budget()
        if devices:
            budget = min(budget, memory_budget(devices) * len(devices))
        return Tiling.of(self.numbering, self.cut.inside, self._digits(speed_of(devices), budget, largest))

    def _digits(self, speed: float, budget: int, largest: int) -> int:
        working = 3 * (self.cut.widest + 2) * self.cut.mission_nodes + 4 * self._race_nodes
        entries = budget // (8 * (128 + 4 * self.terms + working))
        digits, sides = 0, [1, 1]
        for component, count in self.numbering.last_digits():
            screening, tabulating = self._tile_seconds(sides, speed)
            allowed = _SLOW_TILE_SECONDS if speed and tabulating > screening / 4 else _TILE_SECONDS
            sides[component in self.cut.inside] *= count
            too_much = sum(sides) > entries or sum(self._tile_seconds(sides, speed)) > allowed
            if sides[0] * sides[1] > largest or (digits and too_much):
                break
            digits += 1
        return digits

    def _sides(self, digits: int) -> list[int]:
        tiling = Tiling.of(self.numbering, self.cut.inside, digits)
        return [tiling.rows.size, tiling.columns.size]

    def _plan_seconds(self, speed: float) -> float:
        return plan_seconds(self.terms) / speed if speed else 3e-9 + 1e-10 * self.terms

    def _tile_seconds(self, sides: list[int], speed: float) -> tuple[float, float]:
        """Roughly how long a tile takes to screen, and to tabulate."""
        entry = entry_seconds(self.cut.events, self.cut.mission_nodes) * max(1, len(self.cut.outer))
        return sides[0] * sides[1] * self._plan_seconds(speed), sum(sides) * (entry + 1e-8 * self._race_nodes)

    @property
    def _race_nodes(self) -> int:
        races = self.prepared.tables.leaves.races
        return 0 if races is None else int(races.mass.shape[-1])


def speed_of(devices: Sequence[Any]) -> float:
    """In CPUs. Without devices NumPy screens, which is written as 0."""
    if not devices:
        return 0.0
    return 1.0 if devices[0].platform == "cpu" else _GPU_SPEED * len(devices)

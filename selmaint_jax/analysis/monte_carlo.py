"""A plan's reliability estimated by playing missions, as a check on the exact value."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import NDArray

from selmaint_jax.analysis.arguments import whole_number
from selmaint_jax.analysis.sampling.draws import Floats, sample_duration, sample_remaining_life
from selmaint_jax.analysis.sampling.sampled_structure import SampledStructure
from selmaint_jax.backend.tolerances import DEMAND_SLACK_DIGITS
from selmaint_jax.display import Displayed
from selmaint_jax.errors import shown
from selmaint_jax.model import Problem, ProblemError
from selmaint_jax.model.component import fixed_chances
from selmaint_jax.model.fleet import SEPARATOR
from selmaint_jax.model.problem import without_pins

_CHUNK_BYTES = 64 << 20  # bounds memory, however large the plant
_MOST_PER_CHUNK = 1 << 16  # samples; enough to hide the cost of calling NumPy
_DEMAND_SLACK = Fraction(1, 10**DEMAND_SLACK_DIGITS)
_WHOLE_SYSTEM = ""  # what a propagated failure takes down; in a fleet, that is its own unit
_Z = NormalDist().inv_cdf(0.975)  # of a two-sided 95% interval


@dataclass(frozen=True)
class MonteCarlo(Displayed):
    """For each demand level, the share of missions that met it and its 95% Wilson interval (low, high)."""

    samples: int
    seed: int
    reliability: tuple[float, ...]
    interval: tuple[tuple[float, float], ...]
    units: dict[str, float] | None = None  # in a fleet, each unit's share at the top level
    unit_intervals: dict[str, tuple[float, float]] | None = None

    def to_dict(self) -> dict[str, Any]:
        """Plain data, ready for JSON."""
        return {
            "samples": self.samples,
            "seed": self.seed,
            "reliability": list(self.reliability),
            "interval": [list(ends) for ends in self.interval],
            "units": self.units,
            "unit_intervals": self.unit_intervals
            and {unit: list(ends) for unit, ends in self.unit_intervals.items()},
        }


def monte_carlo(problem: Problem, plan: Mapping[str, str], samples: int, *, seed: int = 0) -> MonteCarlo:
    """Estimate a plan's reliability from `samples` missions; a component left out of `plan` gets no action.

    Lives, end states and mission lengths are drawn directly, with no formula of the exact evaluator.

    >>> pump = {"reliability": 0.5, "actions": [{"name": "replace", "reliability": 0.9}]}
    >>> problem = Problem(structure="pump", components={"pump": pump})
    >>> [(low, high)] = monte_carlo(problem, {"pump": "replace"}, 10_000).interval
    >>> 0.88 < low < high < 0.92
    True
    """
    samples, seed = whole_number("samples", samples, 1), whole_number("seed", seed, 0)
    missions = _Missions(without_pins(problem), plan, np.random.default_rng(seed))
    levels = len(problem.mission.levels)
    met = np.zeros(levels + len(missions.units), np.int64)
    for done in range(0, samples, missions.chunk):
        met += missions.count_met(min(missions.chunk, samples - done))
    shares, intervals = (met / samples).tolist(), [_wilson(hits, samples) for hits in met.tolist()]
    return MonteCarlo(
        samples,
        seed,
        tuple(shares[:levels]),
        tuple(intervals[:levels]),
        dict(zip(missions.units, shares[levels:], strict=True)) or None,
        dict(zip(missions.units, intervals[levels:], strict=True)) or None,
    )


def _wilson(hits: int, samples: int) -> tuple[float, float]:
    def lower(count: int) -> float:
        # The usual form, rearranged so that a count of 0 gives exactly 0.
        spread = _Z * math.sqrt(count * (samples - count) / samples + _Z**2 / 4)
        return count**2 / (samples * (count + _Z**2 / 2 + spread))

    return lower(hits), 1 - lower(samples - hits)


def _running_at_the_end(
    lives: Floats, switch: float, length: Floats, rng: np.random.Generator
) -> NDArray[np.bool_]:
    """[members, samples] of a standby group. A life of 0 is that of a member that starts failed."""
    works, ends = lives > 0, np.cumsum(lives, axis=0)
    changes_over = works & (np.cumsum(works, axis=0) > 1)
    is_stuck = np.logical_or.accumulate(changes_over & (rng.random(lives.shape) >= switch))
    return (np.cumsum(ends > length, axis=0) == 1) & ~is_stuck


class _Missions:
    def __init__(self, problem: Problem, plan: Mapping[str, str], rng: np.random.Generator) -> None:
        self._mission, self._parts, self._rng = problem.mission, problem.resolved, rng
        self.units = list(problem.fleet.units) if problem.fleet else []
        choices = zip(problem.open_actions.items(), problem.plan_indices(plan), strict=True)
        self._actions = {name: actions[index] if index >= 0 else None for (name, actions), index in choices}
        self._triggers = {dependency.trigger: None for dependency in problem.layout.dependencies}
        self._triggers_of: dict[str, list[str]] = {}
        for dependency in problem.layout.dependencies:
            for name in dependency.isolates:
                self._triggers_of.setdefault(name, []).append(dependency.trigger)
        self._refuse_undefined_dependencies()
        self._groups = [group for group in problem.standby_groups if len(group.of) > 1]
        if (
            self._groups
            and self._mission.averaging == "component"
            and not isinstance(self._mission.duration, float)
        ):
            raise ProblemError(
                "standby: members take turns within one mission, which needs `averaging: system`"
            )

        decimals = {
            name: [
                Fraction(str(self._mission.levels[-1] if c == math.inf else c))  # no more is ever asked
                for c in (p.capacity if isinstance(p.capacity, tuple) else (0, p.capacity))
            ]
            for name, p in self._parts.items()
        }
        unit = math.lcm(*(c.denominator for row in decimals.values() for c in row))
        self._demands = [
            math.ceil(Fraction(str(d)) * unit * (1 - _DEMAND_SLACK)) for d in self._mission.levels
        ]
        top_demand = self._demands[-1]
        whole = np.min_scalar_type(2 * top_demand)  # Python integers, where 64 bits are too few.
        self._outputs = {
            name: np.array([min(int(c * unit), top_demand) for c in row], whole)
            for name, row in decimals.items()
        }
        self._structure = SampledStructure(problem, top_demand)
        per_sample = whole.itemsize * 2 * (len(self._parts) + len(problem.layout.blocks)) + 8 * len(
            self._triggers
        )
        self.chunk = max(1, min(_MOST_PER_CHUNK, _CHUNK_BYTES // per_sample))

    def count_met(self, size: int) -> list[int]:
        """How many of `size` new missions meet each demand; then, in how many each unit meets the top one."""
        duration = self._mission.duration or 0.0
        length = sample_duration(duration, self._rng, size)
        outputs, trigger_lives, trigger_down = dict[str, NDArray[Any]](), {}, {}
        spread = {unit: np.zeros(size, bool) for unit in self.units or [_WHOLE_SYSTEM]}
        for group in self._groups:
            lives = np.array([self._lives(name, size) for name in group.of])
            running = _running_at_the_end(lives, group.switch, length, self._rng).view(np.uint8)
            outputs |= {
                name: self._outputs[name][state] for name, state in zip(group.of, running, strict=True)
            }
        for name in self._triggers | self._parts:  # Triggers first: their dependants need them.
            if name in outputs:
                continue
            part, triggers = self._parts[name], self._triggers_of.get(name, ())
            if self._mission.averaging == "component":
                length = sample_duration(duration, self._rng, size)
            if part.transitions is not None:
                state = self._end_states(name, size)
            else:
                life = self._lives(name, size)
                state = (life > length).view(np.uint8)
                if name in self._triggers:
                    trigger_lives[name], trigger_down[name] = life, state == 0
            outputs[name] = self._outputs[name][state]
            for trigger in triggers:
                outputs[name][trigger_down[trigger]] = 0
            if part.propagating_life is not None and (self._actions[name] or not part.failed):
                moment = sample_remaining_life(part.propagating_life, self._age(name), 1, self._rng, size)
                in_time = [moment <= length, *(moment < trigger_lives[trigger] for trigger in triggers)]
                unit = name.partition(SEPARATOR)[0] if self.units else _WHOLE_SYSTEM
                spread[unit] |= np.all(in_time, axis=0)
        named = self._structure.with_blocks(outputs)
        for unit in self.units:
            named[unit] = np.where(spread[unit], 0, named[unit])
        output = self._structure.system_output(named)
        if not self.units:
            output = output[~spread[_WHOLE_SYSTEM]]
        met = [output >= demand for demand in self._demands]
        met += [named[unit] >= self._demands[-1] for unit in self.units]
        return [int(np.count_nonzero(missions)) for missions in met]

    def _age(self, name: str) -> float:
        action = self._actions[name]
        return self._parts[name].age * (1 if action is None else action.age_factor or 0)

    def _lives(self, name: str, size: int) -> Floats:
        """A fixed component has no clock: it gets a life of 0 or for ever."""
        part, action = self._parts[name], self._actions[name]
        if part.failed and action is None:
            return np.zeros(size)
        if part.life is None:
            return np.where(self._rng.random(size) < fixed_chances(action or part).works, np.inf, 0)
        return sample_remaining_life(
            part.life, self._age(name), (action or part).hazard_factor, self._rng, size
        )

    def _end_states(self, name: str, size: int) -> NDArray[np.int64]:
        part, action = self._parts[name], self._actions[name]
        start = part.state if action is None else action.to
        assert part.transitions is not None and start is not None
        return self._rng.choice(len(part.transitions), size, p=part.transitions[start])

    def _refuse_undefined_dependencies(self) -> None:
        own_lengths = self._mission.averaging == "component" and not isinstance(self._mission.duration, float)
        for name, triggers in self._triggers_of.items():
            spreads = self._parts[name].propagating_life is not None
            for trigger in triggers:
                part, action = self._parts[trigger], self._actions[trigger]
                may_fail = (action or not part.failed) and fixed_chances(action or part).fails > 0
                if trigger in self._triggers_of:
                    cause = "is itself isolated by another, and chained triggers are not supported"
                elif part.kind == "multi_state" or (spreads and may_fail and part.kind == "fixed"):
                    cause = f"has no moment of failure at which to isolate {shown(name)}; give it a `life`"
                elif spreads and may_fail and own_lengths:
                    cause = f"and {shown(name)} race within one mission, which needs `averaging: system`"
                else:
                    continue
                raise ProblemError(f"dependencies: the trigger {shown(trigger)} {cause}")

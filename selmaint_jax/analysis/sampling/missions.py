"""Random missions under one plan, and how many of them meet each demand."""

import math
from collections.abc import Mapping
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from selmaint_jax.analysis.sampling.draws import Floats, sample_duration, sample_remaining_life
from selmaint_jax.analysis.sampling.sampled_structure import Outputs, SampledStructure, least_output_for
from selmaint_jax.errors import shown
from selmaint_jax.model import Problem, ProblemError
from selmaint_jax.model.component import fixed_chances
from selmaint_jax.model.fleet import SEPARATOR

_CHUNK_BYTES = 64 << 20  # bounds memory, however large the plant
_MOST_PER_CHUNK = 1 << 16  # samples; enough to hide the cost of calling NumPy
_WHOLE_SYSTEM = ""  # what a propagated failure takes down; in a fleet, that is its own unit


def _running_at_the_end(
    lives: Floats, switch: float, length: Floats, rng: np.random.Generator
) -> NDArray[np.bool_]:
    """[members, samples] which member of a standby group is running when the mission ends, if any.

    A life of 0 is that of a member that starts failed.
    """
    works, ends = lives > 0, np.cumsum(lives, axis=0)
    changes_over = works & (np.cumsum(works, axis=0) > 1)
    is_stuck = np.logical_or.accumulate(changes_over & (rng.random(lives.shape) >= switch))
    return (np.cumsum(ends > length, axis=0) == 1) & ~is_stuck


def _in_whole_numbers(problem: Problem) -> tuple[list[int], dict[str, Outputs]]:
    """The demands, and each component's output by state, scaled so that every output is a whole number."""
    levels = problem.mission.levels
    decimals = {}
    for name, part in problem.resolved.items():
        by_state = part.capacity if isinstance(part.capacity, tuple) else (0, part.capacity)
        decimals[name] = [Fraction(str(levels[-1] if output == math.inf else output)) for output in by_state]
    scale = math.lcm(*(output.denominator for row in decimals.values() for output in row))
    demands = [math.ceil(least_output_for(level) * scale) for level in levels]
    whole = np.min_scalar_type(2 * demands[-1])  # Python integers, where 64 bits are too few
    outputs = {
        name: np.array([min(int(output * scale), demands[-1]) for output in row], whole)
        for name, row in decimals.items()
    }
    return demands, outputs


class MissionSampler:
    """Plays missions under a plan, `chunk` of them at most at a time."""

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
        self._groups = [group for group in problem.standby_groups if len(group.of) > 1]
        self._refuse_undefined()

        self._demands, self._outputs = _in_whole_numbers(problem)
        self._structure = SampledStructure(problem, self._demands[-1])
        output_bytes = next(iter(self._outputs.values())).itemsize
        nodes = len(self._parts) + len(problem.layout.blocks)
        per_sample = 2 * output_bytes * nodes + np.dtype(float).itemsize * len(self._triggers)
        self.chunk = max(1, min(_MOST_PER_CHUNK, _CHUNK_BYTES // per_sample))

    def count_met(self, size: int) -> list[int]:
        """How many of `size` new missions meet each demand; then, in how many each unit meets the top one."""
        outputs, spread = self._play_components(size)
        named = self._structure.with_blocks(outputs)
        for unit in self.units:
            named[unit] = np.where(spread[unit], 0, named[unit])
        output = self._structure.system_output(named)
        if not self.units:
            output = output[~spread[_WHOLE_SYSTEM]]
        met = [output >= demand for demand in self._demands]
        met += [named[unit] >= self._demands[-1] for unit in self.units]
        return [int(np.count_nonzero(missions)) for missions in met]

    def _play_components(self, size: int) -> tuple[dict[str, Outputs], dict[str, NDArray[np.bool_]]]:
        """Each component's output at the end of each mission, and by unit whether a failure propagated."""
        duration = self._mission.duration or 0.0
        length = sample_duration(duration, self._rng, size)
        outputs, trigger_lives, trigger_down = dict[str, Outputs](), {}, {}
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
        return outputs, spread

    def _age(self, name: str) -> float:
        """The component's age after its action."""
        action = self._actions[name]
        return self._parts[name].age * (1 if action is None else action.age_factor or 0)

    def _lives(self, name: str, size: int) -> Floats:
        """[size] times to failure. A fixed component has no clock, so it gets 0 or infinity."""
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

    def _refuse_undefined(self) -> None:
        """Refuse dependencies and standby groups for which a mission has no meaning."""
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
        if self._groups and own_lengths:
            raise ProblemError(
                "standby: members take turns within one mission, which needs `averaging: system`"
            )

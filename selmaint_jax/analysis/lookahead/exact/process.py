"""A problem over several missions as a finite decision process, with its size checked before any work."""

import math
from collections import Counter
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from selmaint_jax.analysis.lookahead.exact import kernels, size_caps, wear
from selmaint_jax.analysis.lookahead.exact.chains import Cycle, reachable
from selmaint_jax.analysis.lookahead.exact.choosing import MOST_CODE_BITS, Chooser
from selmaint_jax.analysis.lookahead.exact.plan_diagram import plan_diagram
from selmaint_jax.analysis.lookahead.exact.size_caps import NotExactError, Pace
from selmaint_jax.analysis.lookahead.exact.stand_ins import with_starts_as_options
from selmaint_jax.backend.tolerances import LEAST_CHANCE
from selmaint_jax.evaluator.prepared import Prepared, prepare
from selmaint_jax.model import Problem

CERTAIN_ODDS = 1 / LEAST_CHANCE
"""The odds of a failure that is certain. They are finite, so that such a plan still beats none."""
_WORTH_COMPILING = 3e8  # comparisons; NumPy ends fewer before JAX has loaded and compiled
_SCORED_AT_ONCE = 1 << 12  # stay in cache
# In comparisons, for each component and joint state. They serve the progress and the size cap.
_SCORING_WORK, _CONTRACTING_WORK = 20, 1


class Prospects(NamedTuple):
    """Of the next mission. All [joint starts]."""

    loss: np.ndarray  # apart from the cost of the break
    rank: np.ndarray  # the odds of failure, which keep their digits at both ends; or the units not ready
    meets_floors: np.ndarray


@dataclass(eq=False)
class Process:
    problem: Problem
    breaks: list[Chooser]  # those that find the same states are one object
    weights: np.ndarray  # [Q] of the mission lengths that components share
    mission: Prepared  # its options are the starts
    pace: Pace
    _prospects: dict[Cycle, Prospects] = field(default_factory=dict)

    @classmethod
    def of(cls, problem: Problem, missions: int, pace: Pace, may_compile: bool = True) -> "Process":
        wear.check_is_finite(problem)
        if prepare(problem).tables.leaves.variables is not None:
            raise NotExactError("the members of a standby group do not age independently")
        lengths = wear.mission_lengths(problem)
        chains, cycles = reachable(problem, missions, lengths, pace)
        layers = plan_diagram(problem, [list(chain.moves) for chain in chains], pace)
        choosers = {}
        for cycle, times in Counter(cycles).items():
            chooser = Chooser(cycle, layers)
            if sum(chooser.bits) > MOST_CODE_BITS or chooser.held > size_caps.MOST_HELD:
                raise NotExactError("the states and the plans that fit a break would not fit in memory")
            is_large = (times + 1) * chooser.work > _WORTH_COMPILING
            choosers[cycle] = replace(chooser, is_compiled=may_compile and is_large)
        mission = prepare(with_starts_as_options(problem, [list(chain.starts) for chain in chains]))
        weights = lengths.weights if lengths.are_shared else np.ones(1)
        return cls(problem, [choosers[cycle] for cycle in cycles], weights, mission, pace)

    @property
    def most_states(self) -> int:
        return max(math.prod(chooser.cycle.state_counts) for chooser in self.breaks)

    def scoring_work(self, cycle: Cycle) -> int:
        return _SCORING_WORK * len(cycle.links) * math.prod(cycle.start_counts) * self._scenarios

    @property
    def _scenarios(self) -> int:
        return len(self.mission.tables.leaves.weights)

    def contracting_work(self, cycle: Cycle) -> int:
        return _CONTRACTING_WORK * len(cycle.links) * cycle.mission_size * len(self.weights)

    def prospects(self, cycle: Cycle) -> Prospects:
        if cycle not in self._prospects:
            count = math.prod(cycle.start_counts)
            firsts = range(0, count, _SCORED_AT_ONCE)
            parts = [self._scored(cycle, np.arange(i, min(count, i + _SCORED_AT_ONCE))) for i in firsts]
            self._prospects[cycle] = Prospects(*map(np.concatenate, zip(*parts, strict=True)))
        return self._prospects[cycle]

    def _scored(self, cycle: Cycle, joint: np.ndarray) -> Prospects:
        own = zip(cycle.links, digits(joint, cycle.start_counts), strict=True)
        scores = self.mission.score_few(np.array([link.starts[start] for link, start in own]).T)
        self.pace.advance(self.scoring_work(cycle) * len(joint) / math.prod(cycle.start_counts))
        if self.problem.objective == "max_ready":
            unready = scores.unit_unreliability.sum(axis=1)
            return Prospects(unready, unready, scores.feasible)
        up, down = scores.reliability[:, -1], np.maximum(scores.unreliability[:, -1], 0)
        price = self.problem.mission.failure_cost if self.problem.objective == "min_total_cost" else 1.0
        odds = np.where(up > LEAST_CHANCE, down / np.maximum(up, LEAST_CHANCE), CERTAIN_ODDS)
        return Prospects((price or 0.0) * down, odds, scores.feasible)

    def expected(self, chooser: Chooser, values: np.ndarray) -> np.ndarray:
        """From the values of the next break's joint states to what each joint start expects of them."""
        return self._contracted(chooser, values, [link.chances for link in chooser.cycle.links])

    def spread(self, chooser: Chooser, starts: np.ndarray, chances: np.ndarray) -> np.ndarray:
        """From the chances of joint states, and the starts that they lead to, to the next break's."""
        begun = np.bincount(starts, chances, math.prod(chooser.cycle.start_counts))
        return self._contracted(chooser, begun, [link.chances.swapaxes(1, 2) for link in chooser.cycle.links])

    def _contracted(self, chooser: Chooser, values: np.ndarray, matrices: list[np.ndarray]) -> np.ndarray:
        result = kernels.run(kernels.contract, chooser.is_compiled, None, values, matrices, self.weights)
        self.pace.advance(self.contracting_work(chooser.cycle))
        return np.asarray(result)


def digits(joint: np.ndarray, counts: tuple[int, ...]) -> list[np.ndarray]:
    """Each component's own state or start. Unlike `np.unravel_index`, it takes any number of components."""
    found = []
    for count in reversed(counts):
        joint, digit = np.divmod(joint, count)
        found.append(digit)
    return found[::-1]

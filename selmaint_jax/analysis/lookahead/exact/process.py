"""A problem over several missions as a finite Markov decision process, whose size is checked first."""

import math
from collections import Counter
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from selmaint_jax.analysis.lookahead.exact import kernels, size_caps, transitions
from selmaint_jax.analysis.lookahead.exact.auxiliary_problems import with_starts_as_options
from selmaint_jax.analysis.lookahead.exact.break_planner import MOST_CODE_BITS, BreakPlanner
from selmaint_jax.analysis.lookahead.exact.plan_diagram import plan_diagram
from selmaint_jax.analysis.lookahead.exact.size_caps import NotExactError, Pace
from selmaint_jax.analysis.lookahead.exact.state_space import Cycle, own_indices, reachable
from selmaint_jax.analysis.lookahead.model_rules import failure_loss
from selmaint_jax.backend.tolerances import LEAST_CHANCE
from selmaint_jax.evaluator.prepared import Prepared, prepare
from selmaint_jax.model import Problem

CERTAIN_ODDS = 1 / LEAST_CHANCE
"""Stands for a certain failure. Plans are ranked by odds, which are accurate near both 0 and 1.

It is finite, since infinity marks a plan that is ruled out.
"""
_WORTH_COMPILING = 3e8  # comparisons; NumPy ends fewer before JAX has loaded and compiled
_SCORED_AT_ONCE = 1 << 12  # joint starts; so many stay in cache
# In comparisons, for each component and joint state. They serve the progress and the size cap.
_SCORING_WORK, _CONTRACTING_WORK = 20, 1


class MissionScores(NamedTuple):
    """The figures of a mission from each joint start. All [joint starts]."""

    loss: np.ndarray  # apart from the cost of the break
    rank: np.ndarray  # lower is more reliable: the odds of failure, or the units not ready
    meets_floors: np.ndarray


@dataclass(eq=False)
class Process:
    """The breaks' planners, the missions' scores, and the transitions between joint states."""

    problem: Problem
    breaks: list[BreakPlanner]  # [missions] breaks that find the same states share one
    weights: np.ndarray  # [Q] of the mission lengths that components share
    mission: Prepared  # the auxiliary problem whose options are the components' starts
    pace: Pace
    _mission_scores: dict[Cycle, MissionScores] = field(default_factory=dict)

    @classmethod
    def of(cls, problem: Problem, missions: int, pace: Pace, may_compile: bool = True) -> "Process":
        transitions.check_is_finite(problem)
        if prepare(problem).tables.leaves.variables is not None:
            raise NotExactError("the members of a standby group do not age independently")
        lengths = transitions.mission_lengths(problem)
        chains, cycles = reachable(problem, missions, lengths, pace)
        layers = plan_diagram(problem, [list(chain.moves) for chain in chains], pace)
        planners = {}
        for cycle, times in Counter(cycles).items():
            planner = BreakPlanner(cycle, layers)
            if sum(planner.bits) > MOST_CODE_BITS or planner.most_held > size_caps.MOST_HELD:
                raise NotExactError("the states and the plans that fit a break would not fit in memory")
            is_large = (times + 1) * planner.work > _WORTH_COMPILING
            planners[cycle] = replace(planner, is_compiled=may_compile and is_large)
        mission = prepare(with_starts_as_options(problem, [list(chain.starts) for chain in chains]))
        weights = lengths.weights if lengths.are_shared else np.ones(1)
        return cls(problem, [planners[cycle] for cycle in cycles], weights, mission, pace)

    @property
    def most_states(self) -> int:
        return max(math.prod(planner.cycle.state_counts) for planner in self.breaks)

    def scoring_work(self, cycle: Cycle) -> int:
        scenarios = len(self.mission.tables.leaves.weights)
        return _SCORING_WORK * len(cycle.steps) * math.prod(cycle.start_counts) * scenarios

    def contracting_work(self, cycle: Cycle) -> int:
        return _CONTRACTING_WORK * len(cycle.steps) * cycle.mission_size * len(self.weights)

    def mission_scores(self, cycle: Cycle) -> MissionScores:
        if cycle not in self._mission_scores:
            count = math.prod(cycle.start_counts)
            firsts = range(0, count, _SCORED_AT_ONCE)
            parts = [self._scored(cycle, np.arange(i, min(count, i + _SCORED_AT_ONCE))) for i in firsts]
            self._mission_scores[cycle] = MissionScores(*map(np.concatenate, zip(*parts, strict=True)))
        return self._mission_scores[cycle]

    def _scored(self, cycle: Cycle, joint: np.ndarray) -> MissionScores:
        own = zip(cycle.steps, own_indices(joint, cycle.start_counts), strict=True)
        scores = self.mission.score_few(np.array([step.starts[start] for step, start in own]).T)
        self.pace.advance(self.scoring_work(cycle) * len(joint) / math.prod(cycle.start_counts))
        if self.problem.objective == "max_ready":
            unready = scores.unit_unreliability.sum(axis=1)
            return MissionScores(unready, unready, scores.feasible)
        up, down = scores.reliability[:, -1], np.maximum(scores.unreliability[:, -1], 0)
        odds = np.where(up > LEAST_CHANCE, down / np.maximum(up, LEAST_CHANCE), CERTAIN_ODDS)
        return MissionScores(failure_loss(self.problem) * down, odds, scores.feasible)

    def expected_values(self, planner: BreakPlanner, values: np.ndarray) -> np.ndarray:
        """[joint starts] the expected value of the joint state that the next break finds."""
        return self._contracted(planner, values, [step.chances for step in planner.cycle.steps])

    def next_chances(self, planner: BreakPlanner, starts: np.ndarray, chances: np.ndarray) -> np.ndarray:
        """The chances of the next break's joint states, from those of this one's and the start of each."""
        of_starts = np.bincount(starts, chances, math.prod(planner.cycle.start_counts))
        return self._contracted(
            planner, of_starts, [step.chances.swapaxes(1, 2) for step in planner.cycle.steps]
        )

    def _contracted(
        self, planner: BreakPlanner, values: np.ndarray, matrices: list[np.ndarray]
    ) -> np.ndarray:
        result = kernels.run(kernels.contract, planner.is_compiled, None, values, matrices, self.weights)
        self.pace.advance(self.contracting_work(planner.cycle))
        return np.asarray(result)

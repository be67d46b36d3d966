"""The valued policy: each break minimises its own loss plus the learned future losses, within its limits."""

from dataclasses import dataclass

import numpy as np

from selmaint_jax.analysis.lookahead.valued.learning import FutureLosses
from selmaint_jax.analysis.lookahead.valued.valued_break import valued_decision
from selmaint_jax.analysis.simulation.one_break import decide, only_wants_reliability
from selmaint_jax.analysis.simulation.policy import OneBreakPolicy
from selmaint_jax.analysis.simulation.runs import Decisions, RunStates, distinct_rows
from selmaint_jax.model import Problem


@dataclass
class ValuedPolicy:
    """The last break, and one with no feasible plan, are planned by themselves, as in `simulate`."""

    futures: FutureLosses
    one_break: OneBreakPolicy  # its problem, time limit and seed are this policy's too
    is_cut_short: bool = False  # the clock stopped some break's search

    def __call__(self, states: RunStates, missions_left: int) -> Decisions:
        if missions_left == 1 or not self.futures.rounds:
            return self.one_break(states, missions_left)
        first, inverse = distinct_rows(*states)
        distinct, parts = states.take(first), []
        for run, futures in enumerate(self.futures.of_actions(distinct, missions_left)):
            now = distinct.problem_of(self.one_break.problem, run)
            parts.append(self._decide(now, futures, self.one_break.time_limit))
        return Decisions.joined(parts).take(inverse)

    def first(self, problem: Problem, time_limit: float) -> Decisions:
        """The decision for the present break, whose required and pinned work `problem` still has."""
        if self.futures.missions == 1 or not self.futures.rounds:
            return decide(problem, "auto", time_limit, self.one_break.seed)
        futures = self.futures.of_actions(RunStates.of(problem, 1), self.futures.missions)[0]
        return self._decide(problem, futures, time_limit)

    def _decide(self, now: Problem, futures: np.ndarray, time_limit: float) -> Decisions:
        decision = valued_decision(now, futures, time_limit, self.one_break.seed)
        # Where nothing works, no component has any importance; `decide` knows how to recover.
        if decision is None or (decision.outcome[0, 0] == 0 and only_wants_reliability(now)):
            return decide(now, "auto", time_limit, self.one_break.seed)
        self.is_cut_short |= bool(decision.unproven[0])
        return decision._replace(unproven=np.ones(1, bool))  # the future losses are only estimates

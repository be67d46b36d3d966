"""A plant as patterns of stages, and joint patterns of any supplies that the stages share.

A scenario is here a state of the supplies together with one of the mission's own scenarios. Within it the
stages are independent, so their risks add up to Z, and reliability is the sum over scenarios of w exp(-Z).
The stages' patterns decide each Z, and the supplies' pattern decides the weights w.

Axes: C resources, K scenarios, P patterns of all the stages in turn, J joint patterns of the supplies.
"""

from dataclasses import dataclass

import numpy as np

from selmaint_jax.backend.arrays import minus_log
from selmaint_jax.backend.tolerances import CERTAIN_FAILURE

from ...reduction.patterns import Patterns
from ...reduction.space import Space
from ...reduction.task import Task


@dataclass(frozen=True)
class Plant:
    task: Task
    stages: list[Patterns]
    supplies: list[Patterns]
    state_of: np.ndarray  # [K] the supplies' state in each scenario
    stage_of: np.ndarray  # [P]
    use: np.ndarray  # [C, P]
    risks: np.ndarray  # [levels, K, P]
    is_lost: np.ndarray  # [levels, K] whatever the plan; the risks there are 0, and stand for nothing
    supply_patterns: np.ndarray  # [supplies, J]
    supply_use: np.ndarray  # [C, J]
    weights: np.ndarray  # [K, J] they sum to 1

    @classmethod
    def of_series(cls, space: Space) -> "Plant":
        """With no supplies, whose one joint pattern is then empty."""
        task, stages, risks = space.task, space.variables, space.own_risks()
        return cls(
            task,
            stages,
            supplies=[],
            state_of=np.zeros(risks.shape[1], int),
            stage_of=np.repeat(np.arange(len(stages)), [len(stage) for stage in stages]),
            use=np.hstack([stage.use for stage in stages]),
            risks=risks,
            is_lost=np.zeros(risks.shape[:2], bool),
            supply_patterns=np.zeros((0, 1), int),
            supply_use=np.zeros((len(task.columns), 1)),
            weights=task.leaves.weights[:, None],
        )

    @property
    def least_risks(self) -> np.ndarray:
        """[levels, K] what every plan starts from."""
        return np.where(self.is_lost, CERTAIN_FAILURE, 0.0)

    def starts(self, patterns: np.ndarray) -> np.ndarray:
        """Where each stage begins among some patterns, which are in ascending order."""
        return np.flatnonzero(np.diff(self.stage_of[patterns], prepend=-1))

    def plans(self, supply: int, picks: np.ndarray) -> np.ndarray:
        """From one pattern of the supplies, and one of each stage [stages, B], to plans [B, n]."""
        plans = np.empty((len(self.task.allowed), picks.shape[1]), np.int32)
        own = picks - np.searchsorted(self.stage_of, np.arange(len(self.stages)))[:, None]
        for patterns, pick in zip(
            [*self.supplies, *self.stages], [*self.supply_patterns[:, [supply]], *own], strict=True
        ):
            plans[patterns.components] = patterns.plans[:, pick]
        return plans.T


def overall_risk(risks: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """From the scenarios' risks [levels, K, B] and weights [K, B] to [levels, B]. Either B may be 1."""
    up = np.where(risks < CERTAIN_FAILURE, np.exp(-np.minimum(risks, CERTAIN_FAILURE)), 0.0)
    return np.asarray(minus_log((weights * up).sum(axis=1), -(weights * np.expm1(-risks)).sum(axis=1), np))

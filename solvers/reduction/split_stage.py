"""A large stage as two halves, whose every pair of patterns is scored by one matrix product.

A gate reads one event of its `rest`, chosen by its selector. Down a spine of such gates, the selectors
together only decide which event of the last `rest` is read. So a stage's chance is a sum over those events
of (the chance that it is read) * (the chance that it holds), and the two factors belong to different halves.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from selmaint_jax.lowering.structure.circuit import ALWAYS, NEVER, Gate

from .patterns import Patterns, event_chances, step_shares

_VALUES_AT_ONCE = 1 << 17  # stays in cache


class SplitStage(NamedTuple):
    """The axis K lists the lower half's events, then `NEVER` and `ALWAYS`."""

    upper: Patterns  # without chances
    lower: Patterns
    reads: np.ndarray  # [E, Q, upper patterns, K] the chance that the stage's event reads each
    holds: np.ndarray  # [2, Q, K, lower patterns] (up, down)

    @classmethod
    def of(cls, spine: Sequence[tuple[Gate, Patterns]], lower: Patterns) -> "SplitStage":
        """The spine lists gates from the top down, each with its selector's patterns."""
        events, scenarios = len(spine[0][0].events), lower.chances.shape[2]
        reads = np.eye(events + 2, events)[:, :, None, None]  # [K, E, Q, upper patterns]
        below = [len(gate.events) for gate, _ in spine[1:]] + [lower.chances.shape[1]]
        for (gate, selector), outcomes in zip(spine, below, strict=True):
            after = np.zeros((outcomes + 2, events, scenarios, len(selector), reads.shape[-1]))
            after[-2:] = reads[-2:, :, :, None]
            for event, steps in enumerate(gate.events):
                for share, outcome in step_shares(steps, selector.chances):
                    after[outcome] += share[..., None] * reads[event, :, :, None]
            reads = after.reshape(*after.shape[:3], -1)
        holds = [event_chances(lower.chances, e) for e in (*range(below[-1]), NEVER, ALWAYS)]
        shape = (2, scenarios, len(lower))  # a half that never matters has only constants
        return cls(
            _every_choice([selector for _, selector in spine]),
            lower,
            np.ascontiguousarray(reads.transpose(1, 2, 3, 0)),
            np.stack([np.broadcast_to(chances, shape) for chances in holds], axis=2),
        )

    def chances(self, upper: np.ndarray, lower: np.ndarray) -> np.ndarray:
        """[2, E, Q, pairs] of the pairs of these patterns."""
        holds = np.ascontiguousarray(self.holds.transpose(0, 1, 3, 2))
        found = np.empty((2, *self.reads.shape[:2], len(upper)))
        step = max(1, _VALUES_AT_ONCE // holds[:, :, 0].size)
        for part in (slice(start, start + step) for start in range(0, len(upper), step)):
            found[..., part] = np.einsum(
                "eqpk,cqpk->ceqp", self.reads.take(upper[part], axis=2), holds.take(lower[part], axis=2)
            )
        return found

    def joined(self, upper: np.ndarray, lower: np.ndarray) -> Patterns:
        a, b = self.upper, self.lower
        return Patterns(
            np.r_[a.components, b.components],
            np.vstack([a.plans.take(upper, axis=1), b.plans.take(lower, axis=1)]),
            self.chances(upper, lower),
            a.hazard.take(upper, axis=1) + b.hazard.take(lower, axis=1),
            a.use.take(upper, axis=1) + b.use.take(lower, axis=1),
        )


def _every_choice(parts: Sequence[Patterns]) -> Patterns:
    """One pattern of each part, the first part changing fastest."""
    picks = np.indices([len(part) for part in parts[::-1]]).reshape(len(parts), -1)[::-1]
    chosen = list(zip(parts, picks, strict=True))
    return Patterns(
        np.concatenate([part.components for part in parts]),
        np.vstack([part.plans[:, pick] for part, pick in chosen]),
        np.zeros((2, 0, 0, picks.shape[1])),
        np.sum([part.hazard[:, pick] for part, pick in chosen], axis=0),
        np.sum([part.use[:, pick] for part, pick in chosen], axis=0),
    )

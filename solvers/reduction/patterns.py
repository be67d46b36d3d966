"""Patterns: joint choices for the components of one module, with what each uses and gives.

Arrays put the pattern axis P last. A `tally` follows something that is settled only once several
components are in one module: the size of a repeat-saving group, or agreement on a race.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.tolerances import LEAST_CHANCE
from selmaint_jax.lowering.structure.circuit import ALWAYS, NEVER, Event, Gate

from .dominance import rounded, undominated, undominated_among_alike


class Tally(NamedTuple):
    is_race: bool
    subject: int  # the dependant, or the group
    size: int  # components that contribute


@dataclass(frozen=True)
class Patterns:
    components: np.ndarray  # [m]
    plans: np.ndarray  # [m, P] their options
    chances: np.ndarray  # [2, E, Q, P] (up, down) of the module's events
    hazard: np.ndarray  # [Q, P] of a failure that spreads; [0, P] if the problem has none
    use: np.ndarray  # [C, P]
    tallies: dict[Tally, np.ndarray] = field(default_factory=dict)  # [P] each
    counted: dict[Tally, int] = field(default_factory=dict)  # contributors inside this module

    def __len__(self) -> int:
        return self.use.shape[1]

    def take(self, index: np.ndarray) -> "Patterns":
        return replace(
            self,
            plans=self.plans.take(index, axis=-1),
            chances=self.chances.take(index, axis=-1),
            hazard=self.hazard.take(index, axis=-1),
            use=self.use.take(index, axis=-1),
            tallies={tally: values[index] for tally, values in self.tallies.items()},
        )

    def survivors(self, events: Sequence[int], until: float = math.inf) -> np.ndarray:
        """The patterns that no other beats, given that only these events matter to the rest of the system.

        Swapping a pattern for one with no more use, group members, hazard or odds of failure raises no
        total and lowers no reliability. Odds keep their digits both near 0 and near 1. Once the clock
        passes `until`, some beaten patterns may stay.
        """
        up, down = (
            self.chances[:, list(events)].reshape(2, -1, len(self))
            if events and len(self)
            else np.zeros((2, 0, len(self)))
        )
        sizes = [values for tally, values in self.tallies.items() if not tally.is_race]
        keys = np.vstack(
            [self.use, *sizes, rounded(self.hazard), rounded(down / np.maximum(up, LEAST_CHANCE))]
        )
        # A race's tally is a promise about another module, so it must match and has no better direction.
        promises = [values for tally, values in self.tallies.items() if tally.is_race]
        return (
            undominated_among_alike(keys, np.array(promises), until)
            if promises
            else undominated(keys, until=until)
        )


def event_chances(chances: np.ndarray, event: int) -> np.ndarray:
    """[2, ...] (up, down) of one event or constant."""
    if event >= 0:
        return chances[:, event]
    return np.array([event == ALWAYS, event == NEVER], float).reshape(2, *[1] * (chances.ndim - 2))


def step_shares(steps: Event, selector: np.ndarray) -> Iterator[tuple[np.ndarray, int]]:
    """For each step (condition, outcome) of an event, P(this condition but not the next), and the outcome.

    The conditions on the selector get harder. So that chance is up - next up, taken as
    up * next down - down * next up, which keeps small differences.
    """
    for (condition, outcome), (following, _) in pairwise((*steps, (NEVER, NEVER))):
        here, beyond = event_chances(selector, condition), event_chances(selector, following)
        if following == NEVER or condition == ALWAYS:
            yield here[0] if following == NEVER else beyond[1], outcome
        else:
            yield np.maximum(here[0] * beyond[1] - here[1] * beyond[0], 0), outcome


def gate_chances(gate: Gate, selector: np.ndarray, rest: np.ndarray) -> np.ndarray:
    """A gate's chances [2, E, ...] from its children's, whose trailing axes broadcast together."""
    result = np.zeros((2, len(gate.events), *np.broadcast_shapes(selector.shape[2:], rest.shape[2:])))
    for event, steps in enumerate(gate.events):
        for share, outcome in step_shares(steps, selector):
            if outcome < 0:
                result[int(outcome == NEVER), event] += share
            else:
                result[:, event] += share * rest[:, outcome]
    return result

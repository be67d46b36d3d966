"""The size caps and the time limit, past which the exact route gives up."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field

from selmaint_jax.errors import ProblemError

# The first five keep the memory under 2 GB.
MOST_STATES = 1 << 22  # joint, in one break
MOST_STATES_IN_ALL = 40_000_000  # over the breaks; each keeps a plan for either policy
LEAST_STATES_COUNTED = 2_000  # for a break, which takes some time and memory however small it is
MOST_OWN_STATES = 1_024  # of one component; its chances are a dense matrix
MOST_HELD = 20_000_000  # partial plans, while one break is planned
MOST_WORK = 4e10  # comparisons of partial plans: a few minutes
MOST_PREFIXES = 300_000  # partial plans whose totals are added up for one component
MOST_SCHEDULES = 3_000  # with crews, each plan is scheduled by itself

_TRIAL_SHARE = 0.25  # of the time limit; after it, the pace so far predicts the whole time


class NotExactError(ProblemError):
    """The exact route cannot take this problem. The message is the reason, as a clause."""


@dataclass
class Pace:
    """Counts the work that is done, reports it, and gives up once the time limit is out of reach."""

    seconds: float
    progress: Callable[[float], None]
    expected: float = 0.0  # all the work, in comparisons; 0 until it is known
    _done: float = 0.0
    _started: float = field(default_factory=time.monotonic)

    def advance(self, work: float = 0.0) -> None:
        """Count `work` comparisons as done. With none, it only checks the clock."""
        self._done += work
        spent = time.monotonic() - self._started
        share = min(1.0, self._done / self.expected) if self.expected else 0.0
        is_too_slow = share > 0 and spent > _TRIAL_SHARE * self.seconds and spent > share * self.seconds
        if share < 1 and (spent > self.seconds or is_too_slow):
            raise NotExactError(f"it would not end within the time limit of {self.seconds:g} s")
        if share:
            self.progress(share)

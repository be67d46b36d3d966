"""A bound on a search that is counted in work, so that the same call always gives the same answer."""

import time
from collections.abc import Callable, Iterator

Steps = Iterator[int]
"""A search that can be paused. It yields the work of each step, and ends once it has tried everything."""


class Effort:
    """The work that a search may still do, in units of about half a microsecond.

    `deadline` is on `time.monotonic`. Work is also charged to the `parent`, of which this is a part.
    """

    def __init__(self, work: float, deadline: float | None = None, parent: "Effort | None" = None) -> None:
        self.left, self._deadline, self._parent = work, deadline, parent

    @property
    def is_spent(self) -> bool:
        return self.left <= 0 or (self._deadline is not None and time.monotonic() > self._deadline)

    def spend(self, work: int) -> None:
        self.left -= work
        if self._parent is not None:
            self._parent.spend(work)

    def part(self, share: float) -> "Effort":
        """A share of what is left. What the part does not spend stays with the parent."""
        return Effort(self.left * share, self._deadline, self)

    def run(self, steps: Steps, work: float, is_done: Callable[[], bool]) -> bool:
        """Resume a search for about `work` units. True if it has ended or `is_done`; false if it paused."""
        while not is_done():
            if work <= 0 or self.is_spent:
                return False
            if (step := next(steps, None)) is None:
                break
            work -= step
            self.spend(step)
        return True

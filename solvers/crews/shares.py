"""Count long jobs as shares of a member, as bounds for bin packing do."""

import numpy as np

_MOST_JOBS_COUNTED = 5  # for one member; counting more says little that hours do not
_MOST_THRESHOLDS = 16  # for one crew, that are taken from its jobs' own sizes
_UNITS_WITHOUT_GRAIN = 1 << 20  # into which a member's room is cut, where hours are no decimals


class Shares:
    """Ways to measure a job as a share of one member, such that the jobs of a member total 1 at most.

    They see what hours do not: that two jobs of 7 hours each take a whole member's 12. They are the dual
    feasible functions of Martello and Toth (1990), and of Carlier, Clautiaux and Moukrim (2007).
    """

    def __init__(self, room: float, grain: float, jobs: np.ndarray) -> None:
        """For members with `room` hours each. The thresholds are chosen to suit `jobs` of these hours."""
        self._grain, self._unit = grain, grain or room / _UNITS_WITHOUT_GRAIN or 1.0
        self._room = whole = max(1, round(room / self._unit))
        sizes = self._sizes(jobs)
        own = np.unique(np.where(2 * sizes > whole, whole - sizes + 1, sizes))
        own = own[own > whole // (_MOST_JOBS_COUNTED + 1)]
        own = own[:: 1 + len(own) // _MOST_THRESHOLDS]
        self._steps = np.unique(np.r_[own, whole // np.arange(2, _MOST_JOBS_COUNTED + 2) + 1])[:, None]
        self._edges = own[2 * own <= whole][:, None]

    def _sizes(self, hours: np.ndarray) -> np.ndarray:
        """In whole units, rounded down by one more where there is no grain, to be clear of rounding."""
        units = np.round(hours / self._unit) - (0 if self._grain else 1)
        return np.clip(units, 0, self._room).astype(np.int64)

    def __call__(self, hours: np.ndarray) -> np.ndarray:
        """[ways, jobs] the share that each job of these hours takes, by each way of measuring."""
        sizes, room, steps, edges = self._sizes(hours), self._room, self._steps, self._edges
        small = np.where(2 * sizes == room, 0.5, (sizes // steps) / (room // steps))
        counted = np.where(2 * sizes > room, 1 - ((room - sizes) // steps) / (room // steps), small)
        crowding = np.where(sizes > room - edges, 1.0, np.where(sizes < edges, 0.0, sizes / room))
        return np.vstack([counted, crowding])

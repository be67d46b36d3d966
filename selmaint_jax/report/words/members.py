"""A schedule by crew member, as summaries, tables and charts name them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from selmaint_jax.model.crews import Job


class Member(NamedTuple):
    """A crew member who has work, with the jobs in order of time."""

    crew: str
    number: int
    jobs: list[Job]

    @property
    def name(self) -> str:
        return f"{self.crew} {self.number}"

    @property
    def load(self) -> float:
        return math.fsum(job["end"] - job["start"] for job in self.jobs)


def members_of(schedule: Sequence[Job]) -> list[Member]:
    """The members who have work, in the order of the schedule."""
    members: dict[tuple[str, int], Member] = {}
    for job in schedule:
        key = job["crew"], job["member"]
        members.setdefault(key, Member(*key, [])).jobs.append(job)
    return list(members.values())

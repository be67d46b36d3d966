"""What `load` learns from the files that is no part of the problem: warnings and units."""

from typing import NamedTuple

from selmaint_jax.errors import ProblemError, shown


class Origin(NamedTuple):
    """A problem's warnings, and the units that its tables state, such as "hours". Units are only shown."""

    notes: tuple[str, ...] = ()  # warnings about the files, such as a column that was not used
    slips: tuple[str, ...] | None = None  # warnings about the problem as it stands; None if not looked for
    life_unit: str | None = None  # of ages, lives and the mission
    work_unit: str | None = None  # of actions and the break
    money_unit: str | None = None
    only_mission: float | None = None  # the one length for which a fault tree's chances were worked out

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.notes, *(self.slips or ()))

    def check_mission(self, length: object) -> None:
        """Refuse a mission length for which a fault tree's chances do not hold."""
        if self.only_mission is not None and length != self.only_mission:
            raise ProblemError(
                f"the fault tree has chances that hold only for a mission of {shown(self.only_mission)}; "
                "read it again for each other length, with --mission"
            )

    def after_a_change(self) -> "Origin":
        """For a changed problem, whose slips must be looked for again."""
        return self._replace(slips=None)

"""What reading a problem found, beside the problem itself."""

from typing import NamedTuple

from selmaint_jax.errors import ProblemError, shown


class Origin(NamedTuple):
    """Units are those that tables state, such as "hours" or "thousand EUR". They are only shown."""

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
        if self.only_mission is not None and length != self.only_mission:
            raise ProblemError(
                f"the fault tree has chances that hold only for a mission of {shown(self.only_mission)}; "
                "read it again for each other length, with --mission"
            )

    def after_a_change(self) -> "Origin":
        """Another limit or state may mend a slip, or make one."""
        return self._replace(slips=None)

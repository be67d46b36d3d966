"""What reading a problem found, beside the problem itself."""

from typing import NamedTuple


class Origin(NamedTuple):
    """Units are those that tables state, such as "hours" or "thousand EUR". They are only shown."""

    notes: tuple[str, ...] = ()  # warnings about the files, such as a column that was not used
    slips: tuple[str, ...] | None = None  # warnings about the problem as it stands; None if not looked for
    life_unit: str | None = None  # of ages, lives and the mission
    work_unit: str | None = None  # of actions and the break
    money_unit: str | None = None

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.notes, *(self.slips or ()))

    def after_a_change(self) -> "Origin":
        """Another limit or state may mend a slip, or make one."""
        return self._replace(slips=None)

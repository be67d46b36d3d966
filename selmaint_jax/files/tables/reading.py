"""What all the tables of one problem share while they are read."""

import datetime
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

from selmaint_jax.errors import Fault, ProblemError, shown
from selmaint_jax.files.tables.dates import DATE_ORDERS, DateOrder, read_date
from selmaint_jax.files.tables.headings import Headings
from selmaint_jax.files.tables.units import Units
from selmaint_jax.model import Problem
from selmaint_jax.model.values import to_positive

Stake = Literal["time", "cost", "capacity"]  # amounts that bear on the answer only under some settings

_HOURS_IN_A_DAY = 24


def to_date_order(value: Any) -> DateOrder:
    for order in DATE_ORDERS:
        if str(value).casefold() == order:
            return order
    raise ValueError(f"cannot be {shown(value)}; choose from {', '.join(DATE_ORDERS)}")


def to_hours_per_day(value: Any) -> float:
    if (hours := to_positive(value)) > _HOURS_IN_A_DAY:
        raise ValueError(f"cannot be more than {_HOURS_IN_A_DAY}, got {shown(hours)}")
    return hours


@dataclass
class Reading:
    """The user's options for reading tables, and what the tables read so far have stated."""

    headings: Headings = field(default_factory=Headings)
    skip_unknown: bool = False
    date_order: DateOrder | None = None
    as_of: datetime.date | None = None
    hours_per_day: float | None = None
    only_mission: float | None = None  # the mission length for which a fault tree's chances hold
    units: Units = field(default_factory=Units)
    # Questions about unused columns, to be asked only if the problem's settings make that amount matter.
    doubts: list[tuple[Stake, Fault]] = field(default_factory=list)

    def set_calendar(self, date_order: Any, as_of: Any, hours_per_day: Any) -> None:
        """Check and take the options that turn dates into ages."""

        def checked(flag: str, value: Any, convert: Callable[[Any], Any]) -> Any:
            try:
                return None if value is None else convert(value)
            except ValueError as error:
                raise ProblemError(Fault(str(error), place=flag)) from None

        self.date_order = checked("--dates", date_order, to_date_order)
        self.as_of = checked("--as-of", as_of, lambda value: read_date(value, self.date_order))
        self.hours_per_day = checked("--hours-per-day", hours_per_day, to_hours_per_day)

    def doubts_that_matter(self, problem: Problem) -> Iterator[Fault]:
        break_ = problem.break_
        cost_matters = "cost" in problem.budget or problem.objective in ("min_cost", "min_total_cost")
        time_is_limited = break_.duration is not None or problem.objective == "min_time"
        time_is_paid = bool(break_.labour_rate) or any(crew.rate for crew in (break_.crews or {}).values())
        matters = {
            "time": time_is_limited or (time_is_paid and cost_matters),
            "cost": cost_matters,
            "capacity": problem.mission.levels != (1,),
        }
        return (fault for stake, fault in self.doubts if matters[stake])

"""The mission ahead and the break before it."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from selmaint_jax.errors import Fault, raise_any, shown
from selmaint_jax.model.base import Record
from selmaint_jax.model.crews import MAX_MEMBERS, Crew
from selmaint_jax.model.laws import Duration, Law
from selmaint_jax.model.values import (
    Fraction,
    Named,
    NonNegative,
    defined_as,
    one_or_many,
    to_fraction,
    to_positive,
)

Objective = Literal["max_reliability", "min_cost", "min_time", "min_total_cost", "max_ready"]
_PerLevel = float | tuple[float, ...]


class Mission(Record):
    """How long the system must run, and what it must deliver."""

    duration: Duration | None = None
    demand: Annotated[_PerLevel, PlainValidator(one_or_many(to_positive)), defined_as("demand")] = 1.0
    min_reliability: (
        Annotated[_PerLevel, PlainValidator(one_or_many(to_fraction)), defined_as("floors")] | None
    ) = None
    averaging: Literal["system", "component"] = "system"
    failure_cost: NonNegative | None = None

    @property
    def levels(self) -> tuple[float, ...]:
        """The demands, ascending."""
        return self.demand if isinstance(self.demand, tuple) else (self.demand,)

    @property
    def floors(self) -> tuple[float, ...] | None:
        """The least reliability at each level. A single floor holds at the top level, and so at all."""
        if self.min_reliability is None or isinstance(self.min_reliability, tuple):
            return self.min_reliability
        return (0.0,) * (len(self.levels) - 1) + (self.min_reliability,)

    @model_validator(mode="after")
    def _levels_agree(self) -> Self:
        faults = []
        if any(low >= high for low, high in pairwise(self.levels)):
            faults.append(Fault("the levels must be ascending, with none repeated", ("demand",)))
        if self.floors is not None and len(self.floors) != len(self.levels):
            cause = f"needs one floor per demand level: {len(self.levels)}, not {len(self.floors)}"
            faults.append(Fault(f"{cause} (--min-reliability sets them)", ("min_reliability",)))
        raise_any(faults)
        return self


class Amounts(Record):
    """A cost and a time."""

    cost: NonNegative = 0.0
    time: NonNegative = 0.0


class Overtime(Record):
    """The break may run over by `max_fraction` of its duration, at `cost_rate` per unit of time."""

    max_fraction: NonNegative
    cost_rate: NonNegative = 0.0


def _nothing() -> Amounts:
    return Amounts.model_construct()


class Break(Record):
    """The time for maintenance, and how work in it is timed and charged."""

    duration: Duration | None = None
    confidence: Fraction | None = None
    work: Literal["sequential", "simultaneous"] = "sequential"
    crews: Named[Crew] | None = None
    overtime: Overtime | None = None
    setup: Amounts = Field(default_factory=_nothing)
    labour_rate: NonNegative = 0.0
    shared_saving: Amounts = Field(default_factory=_nothing)

    @model_validator(mode="after")
    def _terms_agree(self) -> Self:
        random = isinstance(self.duration, Law)
        faults = []
        if random and self.confidence is None:
            cause = "is missing: a random break needs the least probability of finishing in time"
            faults.append(Fault(cause, ("confidence",)))
        if self.confidence == 0:
            faults.append(Fault("must be above 0", ("confidence",)))
        if self.overtime and random:
            cause = "overtime cannot be combined with a random break: it has no fixed end to run over"
            faults.append(Fault(cause, ("overtime",)))
        if self.overtime and self.duration is None:
            faults.append(Fault("overtime needs a break duration to run over", ("overtime",)))
        if self.shared_saving.time and (refusal := self.why_no_time_saving):
            faults.append(Fault(refusal, ("shared_saving", "time")))
        raise_any([*faults, *self._crew_faults()])
        return self

    @property
    def why_no_time_saving(self) -> str | None:
        """The reason that this break refuses time savings; None if it takes them."""
        if self.crews is not None:
            return "a time saving cannot be combined with crews, where each member does an action whole"
        if self.work == "simultaneous":
            return (
                "a time saving cannot be combined with simultaneous work, "
                "where the longest single action sets the time"
            )
        return None

    def _crew_faults(self) -> Iterator[Fault]:
        if self.crews is None:
            return
        if "work" in self.model_fields_set:
            yield Fault("cannot stand beside crews, which say how much is done at once; remove it", ("work",))
        if not self.crews:
            yield Fault("needs at least one crew", ("crews",))
        if (members := sum(crew.count for crew in self.crews.values())) > MAX_MEMBERS:
            cause = f"they have {shown(members)} members, more than the limit of {MAX_MEMBERS:,}"
            yield Fault(cause, ("crews",))

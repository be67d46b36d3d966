"""The entries of an explanation's five lists."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PlannedAction:
    """What dropping one action of the plan, and changing nothing else, would lose and save."""

    component: str
    action: str
    loss: float
    reliability_without: float
    time_saved: float
    cost_saved: float
    required: bool
    pinned: bool
    objective_loss: float  # by the explanation's `objective`; negative if dropping it would be better


@dataclass(frozen=True)
class LeftOut:
    """An action that would raise the plan's reliability, or improve on its objective."""

    component: str
    action: str
    instead_of: str
    gain: float
    reliability: float
    extra_time: float
    extra_cost: float
    needs: dict[str, float]  # how far each limit would be exceeded; empty if the action fits
    fits: bool | None  # None if crews could neither be scheduled for it nor shown to fall short
    pinned: bool  # a pin on the component rules this action out
    objective_gain: float  # by the explanation's `objective`; negative if it costs more than it saves


@dataclass(frozen=True)
class Priority:
    """Zhou's MPOC: reliability after this action alone, over that of doing nothing, less 1."""

    component: str
    action: str
    mpoc: float | None
    per_time: float | None
    per_cost: float | None
    time: float  # of the plan with this action alone
    cost: float


@dataclass(frozen=True)
class Importance:
    """Reliability with the component sure to end the mission at its best, less that with it at its worst."""

    component: str
    birnbaum: float | None


@dataclass(frozen=True)
class Sensitivity:
    """How the plan's reliability moves with one number. The plan itself stays as it is."""

    component: str | None  # None for the mission
    parameter: str
    value: float
    derivative: float | None
    per_percent: float | None  # the change in reliability if the value grows by 1%, to first order

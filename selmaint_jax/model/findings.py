"""The verdict, the warnings and the work left undone, as plain data for the writers of work orders."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Leftover:
    """A component that gets no work, though it is failed or would gain from some.

    Its risk is what `action` would gain if it alone were added to the plan, so risks do not add up.
    """

    component: str
    description: str
    reason: str  # why it is left, in a few words
    failure_chance: float | None  # in the mission; None if it is multi-state, or has no chance of its own
    action: str | None = None  # the action that would gain most; without one, the fields below are None
    time: float | None = None
    cost: float | None = None
    gain: float | None = None  # in the whole system's reliability, at the top demand level
    unit_gain: float | None = None  # in a fleet, the gain in its own unit's reliability
    risk_cost: float | None = None  # the failure cost times `gain`; None without a failure cost
    full_cost: float | None = None  # what it would add to the plan's cost, with wages, hire and set-up


@dataclass(frozen=True)
class Findings:
    """What is said of a plan, in sentences. `failed` and `deferred` have the largest risk first."""

    verdict: str = ""
    points: Sequence[str] = ()  # under the verdict: violations, a gap, why the reliability is 0 or no work
    is_sound: bool = True  # false if the plan breaks a limit, or the mission is all but sure to fail
    warnings: Sequence[str] = ()
    summary: Sequence[str] = ()
    failed: Sequence[Leftover] = ()
    deferred: Sequence[Leftover] = ()
    cost_breakdown: Mapping[str, float] = field(default_factory=dict)
    units: Mapping[str, float] = field(default_factory=dict)  # in a fleet, each unit's reliability

    @property
    def lines(self) -> list[str]:
        """All the words, in the order in which they should be read."""
        warnings = (f"Warning: {text}" for text in self.warnings)
        return [line for line in (self.verdict, *self.points, *warnings, *self.summary) if line]

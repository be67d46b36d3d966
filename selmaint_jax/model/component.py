"""Components, the actions open to them, and dependencies between them."""

import math
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import AfterValidator, Field, PlainValidator, model_validator

from selmaint_jax.errors import Fault, raise_any, shown
from selmaint_jax.model.base import Record
from selmaint_jax.model.laws import SUM_TOLERANCE, Life
from selmaint_jax.model.values import (
    Flag,
    Fraction,
    FrozenDict,
    Index,
    Many,
    Name,
    Named,
    NonNegative,
    Positive,
    Text,
    defined_as,
    one_or_many,
    to_capacity,
)

NO_ACTION = "none"
CHANCE_KEYS = ("reliability", "unreliability")

Kind = Literal["ageing", "fixed", "multi_state"]
Matrix = tuple[tuple[float, ...], ...]


def _not_reserved(name: str) -> str:
    if name.strip().lower() == NO_ACTION:
        raise ValueError(f"an action cannot be named {shown(name)}: in a plan that means doing nothing")
    return name


def _only_resources(uses: dict[str, float]) -> dict[str, float]:
    cause = "is a field of the action itself, not a resource"
    raise_any(Fault(cause, (key,)) for key in ("cost", "time") if key in uses)
    return uses


def _is_stochastic(rows: Matrix) -> Matrix:
    faults = [] if len(rows) >= 2 else [Fault("needs a row for each of at least two states")]
    for index, row in enumerate(rows):
        if len(row) != len(rows):
            faults.append(Fault(f"the row has {len(row)} entries for {len(rows)} states", (index,)))
        elif abs((total := math.fsum(row)) - 1) > SUM_TOLERANCE:
            faults.append(Fault(f"the row must sum to 1, but sums to {shown(total)}", (index,)))
    raise_any(faults)
    return rows


class Action(Record):
    """Work that can be done on a component during the break."""

    name: Annotated[Name, AfterValidator(_not_reserved)]
    when: Literal["failed", "working"] | None = None
    age_factor: Fraction | None = None
    hazard_factor: Positive = 1.0
    reliability: Fraction | None = None
    unreliability: Fraction | None = None
    from_: Index | None = Field(default=None, validation_alias="from")
    to: Index | None = None
    time: NonNegative = 0.0
    cost: NonNegative = 0.0
    uses: Annotated[Named[NonNegative], AfterValidator(_only_resources)] = Field(default_factory=FrozenDict)
    skill: Name | None = None
    description: Text | None = None


class RepeatSaving(Record):
    """How doing one action on several components of a type lowers its total cost or time."""

    model: Literal["factor", "log_linear", "plateau", "exponential"]
    cost: NonNegative | None = None
    time: NonNegative | None = None
    floor: NonNegative | None = None
    upturn: NonNegative | None = None

    @model_validator(mode="after")
    def _has_its_parameter(self) -> Self:
        faults = []
        for key, model in (("floor", "plateau"), ("upturn", "exponential")):
            if self.model == model and getattr(self, key) is None:
                faults.append(Fault(f"is missing: the {model} model needs it", (key,)))
            elif self.model != model and getattr(self, key) is not None:
                faults.append(Fault(f"belongs to the {model} model, not to {self.model}", (key,)))
        raise_any(faults)
        return self


class Component(Record):
    """A part of the system, or the fields that a type shares among several."""

    type: Name | None = None
    life: Life | None = None
    propagating_life: Life | None = None
    age: NonNegative = 0.0
    hazard_factor: Positive = 1.0
    failed: Flag = False
    reliability: Fraction | None = None
    unreliability: Fraction | None = None
    transitions: Annotated[Many[Many[Fraction]], AfterValidator(_is_stochastic)] | None = None
    state: Index | None = None
    capacity: Annotated[
        float | tuple[float, ...], PlainValidator(one_or_many(to_capacity)), defined_as("capacity")
    ] = 1.0
    required: Flag = False
    actions: Many[Action] = ()
    repeat_saving: RepeatSaving | None = None
    description: Text | None = None

    @property
    def kind(self) -> Kind:
        """Meaningful once the type's fields are merged in, as in `Problem.resolved`."""
        if self.life is not None:
            return "ageing"
        return "fixed" if self.transitions is None else "multi_state"

    @property
    def open_actions(self) -> tuple[Action | None, ...]:
        """The choices in the present condition; None, for doing nothing, leads unless work is required."""
        if (state := self.state) is None:
            closed = "working" if self.failed else "failed"
            actions = tuple(action for action in self.actions if action.when != closed)
        else:
            actions = tuple(a for a in self.actions if a.from_ in (None, state) and state < (a.to or 0))
        return actions if self.required else (None, *actions)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Component):
            return NotImplemented
        # Under a type, an age of 0 that is given differs from one that is left to the type.
        same_fields = self.type is None or self.model_fields_set == other.model_fields_set
        return same_fields and self.__dict__ == other.__dict__

    def __hash__(self) -> int:
        return hash(frozenset(self.__dict__.items()))

    def over(self, shared: "Component") -> "Component":
        """This component, with its type's fields wherever it gives none of its own."""
        merged = shared._unchecked_copy(own := self.given())
        for key, other in (CHANCE_KEYS, CHANCE_KEYS[::-1]):  # two ways to write one field
            if own.get(key) is not None and other not in own:
                merged.__dict__[other] = None
                merged.model_fields_set.discard(other)
        return merged


def is_failed(component: Component) -> bool:
    """Whether it is down now. A multi-state component is, if it is in its worst state and gives nothing."""
    if isinstance(component.capacity, tuple):
        return component.state == 0 and component.capacity[0] == 0
    return component.failed


class Chances(NamedTuple):
    works: float
    fails: float


def fixed_chances(given: Component | Action) -> Chances:
    """A fixed component's reliability and unreliability, as it is or after an action.

    Whichever the user gave is returned exactly, and the other is its complement.
    """
    if given.unreliability is not None:
        return Chances(1 - given.unreliability, given.unreliability)
    works = given.reliability or 0.0
    return Chances(works, 1 - works)


class Dependency(Record):
    """Once `trigger` has failed, the components it `isolates` give no output and spread no failure."""

    trigger: Name
    isolates: Many[Name]

"""The people who do the work, and who does which job when."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, Any, NotRequired, TypedDict

from pydantic import PlainValidator

from selmaint_jax.errors import Fault, shown, suggestion
from selmaint_jax.model.base import Record
from selmaint_jax.model.component import Action, Component
from selmaint_jax.model.values import Count, NonNegative, Positive, defined_as, is_list, plain, to_name

MAX_MEMBERS = 1000


def _to_skills(value: Any) -> tuple[str, ...]:
    if not is_list(value := plain(value)):
        return (to_name(value),)
    if not value:
        raise ValueError("the list is empty; leave skills out for a crew that can do anything")
    return tuple(map(to_name, value))


class Crew(Record):
    """Interchangeable members, each of whom does one action at a time."""

    count: Count = 1
    skills: Annotated[tuple[str, ...], PlainValidator(_to_skills), defined_as("skills")] | None = None
    rate: NonNegative = 0.0
    hire: NonNegative = 0.0
    time_factor: Positive = 1.0

    def can_do(self, action: Action) -> bool:
        return self.skills is None or action.skill is None or action.skill in self.skills


class Job(TypedDict):
    """One line of a schedule. Members count from 1, and times from the break's start."""

    component: str
    action: str
    crew: str
    member: int
    start: float
    end: float


class Assignment(TypedDict):
    """What a planner has fixed of a job. The scheduler chooses what is left out."""

    component: str
    action: NotRequired[str]
    crew: NotRequired[str]
    member: NotRequired[int]
    start: NotRequired[float]
    end: NotRequired[float]


class AssignedPlan(dict[str, str]):
    """A plan, `{component: action}`, that also carries who does each job and the warnings from its file."""

    def __init__(
        self, plan: Mapping[str, str], assignments: Iterable[Assignment] = (), warnings: Iterable[str] = ()
    ) -> None:
        super().__init__(plan)
        self.assignments = tuple(assignments)
        self.warnings = tuple(warnings)


def unmet_skills(crews: Mapping[str, Crew], component: Component) -> Iterator[Fault]:
    """A fault for each of the component's actions that no crew can do."""
    for index, action in enumerate(component.actions):
        if action.skill is not None and not any(crew.can_do(action) for crew in crews.values()):
            offered = dict.fromkeys(skill for crew in crews.values() for skill in crew.skills or ())
            cause = f"no crew has the skill {shown(action.skill)}{suggestion(action.skill, offered)}"
            yield Fault(cause, ("actions", index, "skill"))

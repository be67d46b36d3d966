"""What every method returns."""

from dataclasses import asdict, dataclass, field, fields
from typing import Any, Literal, TypeAlias

from selmaint_jax.display import Displayed
from selmaint_jax.evaluator.evaluation import Evaluation
from selmaint_jax.model.crews import Job

Status: TypeAlias = Literal["optimal", "feasible", "infeasible", "unknown"]


@dataclass(frozen=True)
class Blocker:
    """A limit that stands in the way of an infeasible problem, and how near a plan can come to it."""

    limit: str  # "time", "cost", a resource, "min_reliability", "each_min_reliability" or "pins"
    demand: float | None  # the level, for "min_reliability"
    required: float  # for "pins", how many there are; `reachable` is how many a plan can keep
    reachable: float  # by a plan that was found
    proven: bool  # that no plan comes nearer
    keeps_other_limits: bool  # if false, the limit cannot be met even with all others lifted
    message: str


@dataclass(frozen=True)
class Result(Displayed):
    """The outcome of `solve`.

    | status | meaning | what to try |
    |---|---|---|
    | optimal | no feasible plan is better | |
    | feasible | a plan, within `gap` of the best | more time, or an exact method |
    | infeasible | no plan meets every limit | see `blockers` |
    | unknown | no plan found, and no proof | more time, or an exact method |
    """

    status: Status
    objective: str
    value: float | None
    bound: float | None  # no feasible plan beats it; None if there is no feasible plan
    gap: float | None
    method: str
    seconds: float
    plans_evaluated: int
    devices: int
    stopped_by: Literal["time_limit", "interrupt", "gap"] | None
    evaluation: Evaluation | None
    blockers: list[Blocker] = field(default_factory=list)
    top: list[Evaluation] = field(default_factory=list)  # with `top=K`: the K best plans, best first
    warnings: list[str] = field(default_factory=list)  # from reading the problem, and from solving it

    @property
    def plan(self) -> dict[str, str] | None:
        return self.evaluation.plan if self.evaluation else None

    @property
    def reliability(self) -> list[float] | None:
        return self.evaluation.reliability if self.evaluation else None

    @property
    def unreliability(self) -> list[float] | None:
        return self.evaluation.unreliability if self.evaluation else None

    @property
    def cost(self) -> float | None:
        return self.evaluation.cost if self.evaluation else None

    @property
    def time(self) -> float | None:
        return self.evaluation.time if self.evaluation else None

    @property
    def uses(self) -> dict[str, float] | None:
        return self.evaluation.uses if self.evaluation else None

    @property
    def schedule(self) -> list[Job] | None:
        return self.evaluation.schedule if self.evaluation else None

    @property
    def units(self) -> dict[str, float] | None:
        return self.evaluation.units if self.evaluation else None

    @property
    def risk_cost(self) -> float | None:
        return self.evaluation.risk_cost if self.evaluation else None

    @property
    def total_cost(self) -> float | None:
        return self.evaluation.total_cost if self.evaluation else None

    @property
    def feasible(self) -> bool:
        return self.evaluation is not None

    def to_dict(self) -> dict[str, Any]:
        """The object that `selmaint solve --json` prints: the plan's scores sit beside the status."""
        own = asdict(self)
        no_plan = dict.fromkeys(f.name for f in fields(Evaluation)) | {
            "feasible": False,
            "violations": [blocker.message for blocker in self.blockers],
        }
        scores = own.pop("evaluation") or no_plan
        return own | scores | {"warnings": own["warnings"]}

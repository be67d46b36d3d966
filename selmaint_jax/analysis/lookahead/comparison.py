"""What the exact route and the valued one are both asked for, and the comparison that each returns."""

from collections.abc import Callable
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from selmaint_jax.analysis.simulation.runs import Decisions, Policy
from selmaint_jax.evaluator.evaluation import Evaluation

StoppedBy: TypeAlias = Literal["time_limit", "interrupt"] | None


class Request(NamedTuple):
    """The checked arguments of `lookahead`."""

    missions: int
    seed: int
    runs: int | None  # of each policy in a simulation; None leaves the number to the route
    time_limit: float | None  # seconds that are left for everything; None for the route's default
    progress: Callable[[float], None]  # takes the fraction done


class Forecast(NamedTuple):
    """One policy's expected losses. Their standard errors are 0 if exact, and NaN if unknown."""

    first: Decisions  # its decision for this break, as one run
    losses: np.ndarray  # [missions] expected
    errors: np.ndarray  # [missions]
    total_error: float  # of the sum of the losses

    @classmethod
    def exact(cls, first: Decisions, losses: np.ndarray) -> "Forecast":
        return cls(first, losses, np.zeros(len(losses)), 0.0)


class PolicyComparison(NamedTuple):
    """The policy that looks ahead, beside the one that plans each break by itself."""

    ahead: Forecast
    one_break: Forecast
    saving_error: float  # of the difference between their totals
    first_work: np.ndarray
    """[missions, components, most actions] under the recommended policy, the chance that the first work
    on a component comes in each break, by its position in the component's `actions`."""
    policy: Policy  # the look-ahead policy, for the breaks after this one
    is_recommended: bool  # false if it is not shown to beat the one-break policy
    bound: float | None = None  # proven: no policy has a smaller expected loss
    runs: int | None = None  # None if nothing was simulated
    stopped_by: StoppedBy = None
    notes: tuple[str, ...] = ()
    evaluation: Evaluation | None = None  # of this break, if a search found a schedule that is worth keeping

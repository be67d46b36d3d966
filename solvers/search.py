"""What every method shares: the goal, the clock, the best plan so far and the best proof so far.

Methods minimise the loss of a `Goal`. A method is a function of a `Search`; it offers plans and proves lower
bounds, and may be interrupted at any point.
"""

import math
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from selmaint_jax.backend.tolerances import GAP_MARGIN, PRUNING_SHARE
from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.evaluator.scoring import Scores
from selmaint_jax.model import Problem

from .goal import Goal

_REPORT_SECONDS = 0.1  # as often as a progress bar is worth redrawing


@dataclass(frozen=True)
class Progress:
    """A snapshot for the `progress` callback of `solve`."""

    method: str
    seconds: float
    value: float | None
    bound: float | None
    gap: float | None
    plans_evaluated: int
    fraction: float | None  # of the work done, where the method knows it


@dataclass(frozen=True)
class Settings:
    """The arguments of `solve` that methods read."""

    gap: float = 0.0
    seed: int = 0
    width: int | None = None
    strategy: str = "depth-first"
    top: int = 1
    checkpoint: str | os.PathLike[str] | None = None
    device: str | None = None
    float32_screening: bool = False
    scheduler: Any = None
    progress: Callable[[Progress], None] | None = None


class Incumbent(NamedTuple):
    plan: np.ndarray | None = None
    loss: float = math.inf
    members: np.ndarray | None = None  # [n] who does each action, with crews


@dataclass
class Search:
    prepared: Prepared
    goal: Goal
    settings: Settings = field(default_factory=Settings)
    deadline: float = math.inf  # on time.monotonic()
    best: Incumbent = field(default_factory=Incumbent)  # one field, so that Ctrl-C cannot split it
    lower: float = 0.0  # no feasible plan has a smaller loss; infinite if none exists
    allowed: np.ndarray | None = None  # [n, O]; exact methods leave the other options out
    any_plan_will_do: bool = False
    allows_dominance: bool = True  # false where a plan may be rejected for reasons that no row shows
    is_subproblem: bool = False  # one of many that a larger search makes, each with array shapes of its own
    plans_evaluated: int = 0
    devices: int = 1
    runners_up: list[np.ndarray] = field(default_factory=list)  # with `top`: the best plans, best first
    problem: Problem | None = None  # what a checkpoint is tied to
    method: str = ""
    started: float = field(default_factory=time.monotonic)
    _reported: float = -math.inf

    @property
    def open_options(self) -> np.ndarray:
        """[n, O] the options that exist and are allowed."""
        return self.prepared.is_open if self.allowed is None else self.prepared.is_open & self.allowed

    @property
    def cutoff(self) -> float:
        """Only plans with a smaller loss are still worth finding."""
        loss = self.best.loss
        if loss == math.inf:
            return loss
        allowance = self.goal.allowance(loss, self.settings.gap * (1 - GAP_MARGIN))
        return loss - max(allowance, PRUNING_SHARE * self.goal.tolerance(loss))

    @property
    def proven(self) -> bool:
        """Whether the best plan is optimal: the bound is within the goal's tolerance of its loss."""
        loss = self.best.loss
        return self.best.plan is not None and loss - self.lower <= self.goal.tolerance(loss)

    def is_closed_by(self, lower: float) -> bool:
        """Whether plans with no loss below `lower` need no more searching."""
        loss = self.best.loss
        return lower >= self.cutoff or (loss < math.inf and loss - lower <= self.goal.tolerance(loss))

    @property
    def finished(self) -> bool:
        """Nothing more is asked: the answer is proven, or is as good as was wanted."""
        return (
            self.lower >= self.cutoff or self.proven or (self.any_plan_will_do and self.best.plan is not None)
        )

    @property
    def remaining(self) -> float:
        """Seconds until the deadline."""
        return max(0.0, self.deadline - time.monotonic())

    @property
    def out_of_time(self) -> bool:
        return time.monotonic() >= self.deadline

    def deadline_with_grace(self, seconds: float) -> float:
        """The deadline, put off if need be to leave so many seconds from now."""
        return max(self.deadline, time.monotonic() + seconds)

    def should_stop(self, fraction: float | None = None) -> bool:
        """Call this often: it also feeds the progress display."""
        self.report(fraction)
        return self.finished or self.out_of_time

    def offer(self, plans: np.ndarray, scores: Scores | None = None) -> bool:
        """Keep the best feasible one of plans [B, n] if it beats the incumbent, and say whether it did.

        Without `scores`, the plans are scored and counted here.
        """
        if not len(plans):
            return False
        if scores is None:
            scores = self.prepared.score_few(plans)
            self.plans_evaluated += len(plans)
        losses = np.where(scores.feasible, self.goal.losses(scores), np.inf)
        winner = int(losses.argmin())
        if losses[winner] >= self.best.loss:
            return False
        self.best = Incumbent(np.array(plans[winner], np.int64), float(losses[winner]))
        return True

    def prove(self, lower: float) -> None:
        """Record that no feasible plan, the incumbent aside, has a loss below `lower`."""
        self.lower = max(self.lower, min(float(lower), self.best.loss))

    @contextmanager
    def within(self, seconds: float) -> Iterator[None]:
        """Bring the deadline forward for a while."""
        deadline = self.deadline
        self.deadline = min(deadline, time.monotonic() + seconds)
        try:
            yield
        finally:
            self.deadline = deadline

    def variant(self, prepared: Prepared, goal: Goal) -> "Search":
        """A fresh, silent search on the same clock."""
        settings = replace(self.settings, progress=None)
        return Search(prepared, goal, settings, self.deadline, is_subproblem=self.is_subproblem)

    def subproblem(self, prepared: Prepared, goal: Goal) -> "Search":
        """A variant that does a part of this search's work, and keeps its progress display alive."""
        inner = self.variant(prepared, goal)
        inner.settings = replace(inner.settings, progress=lambda _: self.report())
        inner.any_plan_will_do, inner.is_subproblem = self.any_plan_will_do, True
        return inner

    def snapshot(self, fraction: float | None = None) -> Progress:
        value = None if self.best.plan is None else self.goal.value(self.best.loss)
        bound = None if self.lower == math.inf else self.goal.value(min(self.lower, self.best.loss))
        seconds = time.monotonic() - self.started
        return Progress(
            self.method, seconds, value, bound, relative_gap(value, bound), self.plans_evaluated, fraction
        )

    def report(self, fraction: float | None = None) -> None:
        if self.settings.progress is not None and time.monotonic() - self._reported >= _REPORT_SECONDS:
            self._reported = time.monotonic()
            self.settings.progress(self.snapshot(fraction))


Method: TypeAlias = Callable[[Search], None]


def relative_gap(value: float | None, bound: float | None) -> float | None:
    if value is None or bound is None:
        return None
    return abs(bound - value) / max(abs(bound), abs(value)) if bound != value else 0.0

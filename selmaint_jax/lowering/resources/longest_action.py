"""Simultaneous work: a plan takes as long as its longest action."""

from typing import NamedTuple, Self

import numpy as np

from selmaint_jax.backend.arrays import Array
from selmaint_jax.lowering.choices import Choice
from selmaint_jax.lowering.resources.draft import TIME, Draft
from selmaint_jax.lowering.resources.rule import LinearCharges, Rule, Span, Stakes
from selmaint_jax.model import Problem


class _Tables(NamedTuple):
    duration: Array  # [n, O]
    is_time: Array  # [K] 1.0 in the time column


class LongestAction(_Tables, Rule):
    """A span is the ascending times that the longest action may have."""

    name = "longest action"

    @classmethod
    def lower(cls, problem: Problem, draft: Draft) -> Self | None:
        if problem.break_.work != "simultaneous":
            return None
        draft.amounts[..., TIME] = 0
        return cls(draft.stated[..., TIME], np.eye(draft.stated.shape[-1])[TIME])

    def charge(self, choice: Choice, totals: Array) -> Array:
        return choice.largest(self.duration)[:, None] * self.is_time

    def terms(self, resource: int) -> np.ndarray:
        return self.duration.ravel() if resource == TIME else np.zeros(0)

    def alone(self) -> np.ndarray:
        return self.duration[..., None] * self.is_time

    def whole_span(self, allowed: np.ndarray) -> np.ndarray:
        unavoidable = np.where(allowed, self.duration, np.inf).min(axis=1).max()
        return np.unique(self.duration[allowed & (self.duration >= unavoidable)])

    def narrowed(self, span: np.ndarray, rooms: np.ndarray) -> np.ndarray | None:
        fitting = span[span <= rooms[TIME]]
        return fitting if len(fitting) else None

    def relax(self, span: np.ndarray, linear: LinearCharges) -> None:
        """No plan in the span ends before its first time, or has an action longer than its last."""
        linear.fixed = linear.fixed + span[0] * self.is_time
        linear.allowed = linear.allowed & (self.duration <= span[-1])
        linear.is_exact = False

    def split(self, span: np.ndarray, plan: np.ndarray, stakes: Stakes) -> list[Span]:
        if not stakes.minimised[TIME] or self.duration[np.arange(len(plan)), plan].max() <= span[0]:
            return []
        return np.split(span, [(len(span) + 1) // 2])

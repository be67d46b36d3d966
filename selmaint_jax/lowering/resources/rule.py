"""What a resource rule is: a charge on a plan that is not a sum over its options.

A rule is a NamedTuple of arrays, so that JAX traces it, mixed with `Rule`. Only `lower` and `charge` are
needed for every method to give right answers. The other methods make proofs quick.
"""

from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Self, TypeAlias

import numpy as np

from selmaint_jax.backend.arrays import Array
from selmaint_jax.lowering.choices import Choice
from selmaint_jax.lowering.resources.draft import Draft
from selmaint_jax.model import Problem

Span: TypeAlias = Any
"""A rule's own description of a set of plans, such as those whose longest action lies in a range."""


@dataclass
class LinearCharges:
    """Charges for the plans with any action in some spans, never above what those plans really pay."""

    amounts: np.ndarray  # [n, O, K]; rules replace these arrays, and never write into them
    fixed: np.ndarray  # [K]
    allowed: np.ndarray  # [n, O] false where no plan in the spans takes the option
    kept: list["Rule"] = field(default_factory=list)  # those that the exact methods charge by themselves
    counters: list[tuple[np.ndarray, int]] = field(default_factory=list)  # [n, O] options, and the most taken
    is_exact: bool = True  # nothing was left out


class Stakes(NamedTuple):
    """Where charging a plan too little matters."""

    shares: np.ndarray  # [K] 1 / the plan's total, or 0 if the resource has no bearing on the answer
    minimised: np.ndarray  # [K] less of it is better, even within its limit


class Rule:
    __slots__ = ()
    name: ClassVar[str]  # in a cost breakdown

    @classmethod
    def lower(cls, problem: Problem, draft: Draft) -> Self | None:
        """The rule, or None if the problem does not have it. It takes out of the draft what it replaces."""
        raise NotImplementedError

    def charge(self, choice: Choice, totals: Array) -> Array:
        """[B, K] what it adds to the totals of the amounts and of the earlier rules. Never negative."""
        raise NotImplementedError

    def terms(self, resource: int) -> np.ndarray | None:
        """Numbers of which every charge on a resource is a sum; None if it is no such sum."""
        return None

    def alone(self) -> np.ndarray | float:
        """About what it charges each option [n, O, K] as a plan's only action. Heuristics steer by it."""
        return 0.0

    def eased(self, margin: float) -> Self:
        """With each jump in the charge put off by a share, so that rounding cannot raise a total past it."""
        return self

    def near_edge(self, totals: Array, ceilings: Array, margin: float) -> Array:
        """[B] whether rounding totals [B, K] by a share could make the charge jump, or pass a ceiling."""
        return False

    def whole_span(self, allowed: np.ndarray) -> Span:
        """The span of every plan over these options."""
        return ()

    def narrowed(self, span: Span, rooms: np.ndarray) -> Span | None:
        """Less the plans whose charge alone passes `rooms` [K]. None if that leaves none."""
        return span

    def relax(self, span: Span, linear: LinearCharges) -> None:
        """Add to `linear` no more than any plan in the span is charged. Adding nothing is always valid."""
        linear.is_exact = False

    def split(self, span: Span, plan: np.ndarray, stakes: Stakes) -> list[Span]:
        """Spans that cover this one and charge the plan more nearly in full; none if nothing is gained."""
        return []

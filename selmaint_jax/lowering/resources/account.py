"""What every plan takes of cost, time and named resources, and how much it may take."""

from typing import NamedTuple, TypeVar

import numpy as np

from selmaint_jax.backend.arrays import Array
from selmaint_jax.backend.tolerances import LIMIT_SLACK, total_margin
from selmaint_jax.lowering.choices import Choice
from selmaint_jax.lowering.resources.draft import COST, TIME
from selmaint_jax.lowering.resources.grain import decimal_grain
from selmaint_jax.lowering.resources.rule import Rule
from selmaint_jax.lowering.resources.set_up import SetUp

__all__ = ["COST", "TIME", "Account"]

SomeRule = TypeVar("SomeRule", bound=Rule)
_CLEARANCE = 4  # margins. A total is off by one, and a search eases its limits twice at most.


class Account(NamedTuple):
    """A plan takes the sum of its options' `amounts`, and then the charge of each rule in turn."""

    amounts: Array  # [n, O, K] never negative
    rules: tuple[Rule, ...]
    limits: Array  # [K] as stated; infinite where there is none
    ceilings: Array  # [K] the largest totals that fit

    @classmethod
    def of(cls, amounts: np.ndarray, rules: tuple[Rule, ...], limits: np.ndarray) -> "Account":
        return cls(amounts, rules, limits, limits).with_limits(limits)

    def totals(self, choice: Choice) -> Array:
        """[B, K]"""
        totals = choice.total(self.amounts)
        for rule in self.rules:
            totals = totals + rule.charge(choice, totals)
        return totals

    def rule(self, kind: type[SomeRule]) -> SomeRule | None:
        return next((rule for rule in self.rules if isinstance(rule, kind)), None)

    def has_only(self, *kinds: type[Rule]) -> bool:
        """Whether an engine with fast forms for these rules can do without `totals`."""
        return all(type(rule) in kinds for rule in self.rules)

    @property
    def acts(self) -> Array:
        """[n, O] 1.0 for an action, 0.0 for none."""
        return self._set_up.acts

    @property
    def fixed(self) -> Array:
        """[K] what every plan with an action pays."""
        return self._set_up.fixed

    @property
    def _set_up(self) -> SetUp:
        rule = self.rule(SetUp)
        assert rule is not None
        return rule

    @property
    def margin(self) -> float:
        return total_margin(len(self.amounts))

    def terms(self, resource: int) -> np.ndarray | None:
        """Numbers of which every total of a resource is a sum; None if a rule charges otherwise."""
        parts = [terms for rule in self.rules if (terms := rule.terms(resource)) is not None]
        if len(parts) < len(self.rules):
            return None
        return np.concatenate([self.amounts[..., resource].ravel(), *parts])

    def is_used(self, resource: int) -> bool:
        """False where every plan's total is 0."""
        terms = self.terms(resource)
        return terms is None or bool(terms.any())

    def with_limits(self, limits: np.ndarray) -> "Account":
        ceilings = limits * (1 + LIMIT_SLACK)
        for resource in np.flatnonzero((ceilings > 0) & (ceilings < np.inf)).tolist():
            ceilings[resource] = self._clear_of_totals(resource, float(ceilings[resource]))
        return self._replace(limits=limits, ceilings=ceilings)

    def _clear_of_totals(self, resource: int, ceiling: float) -> float:
        """Where a sum of decimals can land on the ceiling itself, it is over, in any order of adding."""
        terms, clearance = self.terms(resource), _CLEARANCE * self.margin * ceiling
        grain = None if terms is None else decimal_grain(terms)
        if grain is None or grain < 4 * clearance:
            return ceiling
        nearest = round(ceiling / grain) * grain
        return nearest - clearance if abs(nearest - ceiling) < clearance else ceiling

    def with_rule(self, kind: type[Rule], rule: Rule | None) -> "Account":
        """With `rule`, or nothing, in place of the rule of that kind. It is charged last."""
        rules = (*(own for own in self.rules if not isinstance(own, kind)), *([] if rule is None else [rule]))
        return Account.of(self.amounts, rules, self.limits)

    def eased(self) -> "Account":
        """Admits every plan that this account does, and charges it no more, however it is added up."""
        rules = tuple(rule.eased(self.margin) for rule in self.rules)
        return self._replace(rules=rules, ceilings=self.ceilings * (1 + self.margin))

    def near_edge(self, totals: Array) -> Array:
        """[B] whether another order of adding could change what totals [B, K] are charged or allowed."""
        near = (abs(totals - self.ceilings) < self.margin * self.ceilings).any(axis=-1)
        for rule in self.rules:
            near = near | rule.near_edge(totals, self.ceilings, self.margin)
        return near

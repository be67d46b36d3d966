"""What linear cases need of repeat savings beyond the interface of a rule.

The exact methods charge a group by themselves where one variable holds all its members. Any other group gets
a range of sizes, over which `RepeatSaving.relax` makes its charge linear.
"""

import numpy as np

from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.lowering.resources.account import Account
from selmaint_jax.lowering.resources.repeat_saving import RepeatSaving
from selmaint_jax.lowering.resources.rule import Rule, Span

Spans = tuple[Span, ...]
"""One for each of an account's rules."""


def groups_among(account: Account, allowed: np.ndarray) -> list[int]:
    """The groups that have a member among the allowed options [n, O]."""
    if (savings := account.rule(RepeatSaving)) is None:
        return []
    return [group for group in np.unique(savings.group[allowed]).tolist() if group < len(savings.curves)]


def groups_across_stages(prepared: Prepared, allowed: np.ndarray) -> list[int]:
    """The groups with allowed members in more than one stage."""
    if (savings := prepared.tables.account.rule(RepeatSaving)) is None:
        return []
    stages = np.zeros(len(savings.curves) + 1, int)
    for factor in prepared.circuit.factors:
        below = prepared.components_below(prepared.circuit, factor.node)
        stages[np.unique(savings.group[below][allowed[below]])] += 1
    return np.flatnonzero(stages[:-1] > 1).tolist()


def with_ranges(account: Account, spans: Spans, groups: list[int], allowed: np.ndarray) -> Spans:
    """Spans of the same plans, with a range of sizes for each of these groups."""
    return tuple(
        rule.with_ranges(span, groups, allowed) if isinstance(rule, RepeatSaving) else span
        for rule, span in zip(account.rules, spans, strict=True)
    )


def has_ranges(account: Account, spans: Spans) -> bool:
    return any(
        isinstance(rule, RepeatSaving) and span.ranges
        for rule, span in zip(account.rules, spans, strict=True)
    )


def with_more_resources(rule: Rule, count: int) -> Rule:
    """A rule that a case keeps, for an account with so many more resources, which it leaves alone."""
    if not isinstance(rule, RepeatSaving):
        return rule
    return rule._replace(curves=np.pad(rule.curves, ((0, 0), (0, 0), (0, count))))

"""Repeat savings: a group of equal actions is charged by how many of them a plan has."""

import math
from collections import defaultdict
from typing import NamedTuple, Self

import numpy as np

from selmaint_jax.backend.arrays import Array
from selmaint_jax.backend.tolerances import SAME_LOSS
from selmaint_jax.lowering.choices import Choice
from selmaint_jax.lowering.resources.draft import COST, TIME, Draft, with_labour
from selmaint_jax.lowering.resources.rule import LinearCharges, Rule, Span, Stakes
from selmaint_jax.model import Action, Component, Problem, ProblemError

_LARGEST_EXPONENT = 600  # keeps a steep upturn finite


class Sizes(NamedTuple):
    """A span. Groups without a range are charged in full, inside the one module that holds them."""

    ranges: dict[int, tuple[int, int]]  # group -> fewest and most members
    enforced: frozenset[int] = frozenset()  # groups whose range is a limit too, and not only a price


class _Tables(NamedTuple):
    group: Array  # [n, O] each option's group, or G for none
    curves: Array  # [G, largest group + 1, K] the charge by count, never falling


class RepeatSaving(_Tables, Rule):
    name = "savings"

    @classmethod
    def lower(cls, problem: Problem, draft: Draft) -> Self | None:
        groups = _groups(problem)
        if not groups:
            return None
        group, longest = np.full(draft.acts.shape, len(groups)), max(map(len, groups))
        components = list(problem.resolved.values())
        curves = np.array([_curve(draft, components[members[0][0]], members, longest) for members in groups])
        for index, members in enumerate(groups):
            for member in members:
                group[member], draft.amounts[member][:2] = index, 0
        for i, row in enumerate(problem.open_actions.values()):
            group[i, len(row) :], draft.amounts[i, len(row) :] = group[i, 0], draft.amounts[i, 0]
        if problem.break_.work == "simultaneous" or problem.break_.crews is not None:
            curves[..., TIME] = 0
        return cls(group, np.maximum.accumulate(curves, axis=1))

    def charge(self, choice: Choice, totals: Array) -> Array:
        return choice.by_count(self.group, self.curves)

    def terms(self, resource: int) -> np.ndarray:
        return self.curves[..., resource].ravel()

    def alone(self) -> np.ndarray:
        return np.pad(self.curves[:, 1], ((0, 1), (0, 0)))[self.group]

    def whole_span(self, allowed: np.ndarray) -> Sizes:
        return Sizes({})

    def with_ranges(self, span: Sizes, groups: list[int], allowed: np.ndarray) -> Sizes:
        """The same plans, with a range for each of some groups that no one module holds."""
        whole = {group: (0, int(((self.group == group) & allowed).sum())) for group in groups}
        return span._replace(ranges=span.ranges | whole)

    def narrowed(self, span: Sizes, rooms: np.ndarray) -> Sizes | None:
        """Sizes that no plan can afford would only spoil the chords."""
        largest = (self.curves <= rooms).all(axis=-1).sum(axis=1) - 1
        ranges = {g: (fewest, min(most, int(largest[g]))) for g, (fewest, most) in span.ranges.items()}
        return span._replace(ranges=ranges) if all(low <= high for low, high in ranges.values()) else None

    def relax(self, span: Sizes, linear: LinearCharges) -> None:
        """A group of m members in its range pays at least intercept + m * rise, which is a sum."""
        group, amounts = self.group.copy(), linear.amounts.copy()
        for index, (fewest, most) in span.ranges.items():
            members = np.asarray(self.group == index)
            intercept, rise = self._chord(index, fewest, most)
            amounts[members] += rise
            group[members] = len(self.curves)
            linear.fixed, linear.is_exact = linear.fixed + intercept, False
            if not most:
                linear.allowed = linear.allowed & ~members
            elif index in span.enforced:  # at least `fewest` members is at most so many that stay out
                able = (members & linear.allowed).any(axis=1, keepdims=True)
                linear.counters += [(members, most), (able & ~members, int(able.sum()) - fewest)]
        linear.amounts = amounts
        linear.kept.append(self._replace(group=group))

    def split(self, span: Sizes, plan: np.ndarray, stakes: Stakes) -> list[Span]:
        sizes = np.bincount(self.group[np.arange(len(plan)), plan], minlength=len(self.curves) + 1)
        unpaid = {}
        for group, (fewest, most) in span.ranges.items():
            intercept, rise = self._chord(group, fewest, most)
            short = self.curves[group, sizes[group]] - intercept - rise * sizes[group]
            unpaid[group] = (short * stakes.shares).max()
        group = max(unpaid, key=unpaid.__getitem__, default=-1)
        if unpaid.get(group, 0) <= SAME_LOSS:
            return []
        fewest, most = span.ranges[group]
        if not fewest <= sizes[group] <= most:
            return [] if group in span.enforced else [span._replace(enforced=span.enforced | {group})]
        # The first member costs most, so "none at all" is split off first.
        middle = 0 if fewest == 0 else min(int(sizes[group]), most - 1)
        parts = (fewest, middle), (middle + 1, most)
        return [span._replace(ranges=span.ranges | {group: part}) for part in parts]

    def _chord(self, group: int, fewest: int, most: int) -> tuple[np.ndarray, np.ndarray]:
        """Intercept and rise [K] of the chord over a range, lowered until it is nowhere above the curve."""
        curve = self.curves[group]
        first = min(fewest, len(curve) - 2)
        last = max(most, first + 1)
        rise = (curve[last] - curve[first]) / (last - first)
        return (curve[fewest : most + 1] - rise * np.arange(fewest, most + 1)[:, None]).min(axis=0), rise


def _multiple(component: Component, resource: int, count: int) -> float:
    """How many single amounts of cost or time a group of `count` equal actions takes."""
    saving = component.repeat_saving
    x = None if saving is None else saving.cost if resource == COST else saving.time
    if saving is None or x is None or count == 0:
        return count
    if saving.model == "factor":
        return 1 + (count - 1) * x
    learned = count ** (1 - x)
    if saving.model == "plateau":
        return (saving.floor or 0) * count + learned
    if saving.model == "exponential":
        return learned * math.exp(min((saving.upturn or 0) * count, _LARGEST_EXPONENT))
    return learned


def _group_key(component: Component, action: Action) -> tuple[object, ...] | None:
    """Actions with one key earn a repeat saving together."""
    if component.repeat_saving is None:
        return None
    condition = component.state if component.kind == "multi_state" else component.failed
    return (component.type, action.name, condition)


def _groups(problem: Problem) -> list[list[tuple[int, int]]]:
    members = defaultdict(list)
    for i, (name, component) in enumerate(problem.resolved.items()):
        if component.repeat_saving is not None:
            for o, action in enumerate(problem.open_actions[name]):
                if action is not None:
                    members[_group_key(component, action)].append((i, o))
    return list(members.values())


def _curve(draft: Draft, component: Component, members: list[tuple[int, int]], longest: int) -> np.ndarray:
    """[longest + 1, K] what one group takes by its count."""
    single = draft.stated[members[0]]
    if any((draft.stated[member][:2] != single[:2]).any() for member in members):
        raise ProblemError(
            f"{draft.label(*members[0])} earns a repeat saving together with actions of another "
            "time or cost, so the group has no single amount; give them equal amounts, or other names"
        )
    counts, curve = np.minimum(np.arange(longest + 1), len(members)), np.zeros((longest + 1, len(single)))
    for column in (COST, TIME):
        multiples = np.array([_multiple(component, column, count) for count in counts.tolist()])
        curve[:, column] = single[column] * multiples - counts * draft.shared_saving[column]
    curve = with_labour(draft.problem, curve)
    draft.refuse_falling_totals(members[0], np.diff(curve, axis=0).min(axis=0))
    return curve

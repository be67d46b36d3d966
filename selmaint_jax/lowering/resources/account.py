"""Time, cost and named resources of every option, with the break's rules folded in."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.arrays import Array
from selmaint_jax.model import Action, Component, Problem, ProblemError

COST, TIME = 0, 1
"""The first two columns of every resource axis; named resources follow."""
LIMIT_SLACK = 1e-9


class Account(NamedTuple):
    """A plan with any action totals `fixed` + its options' `amounts` + each group's `curves` at its count.

    Under simultaneous work the time column holds only the set-up, and the longest `duration` is added.
    Overtime pay comes last. Axes: n components, O options, K resources, G groups.
    """

    amounts: Array  # [n, O, K] labour included, shared savings deducted
    acts: Array  # [n, O] 1.0 for an action, 0.0 for none
    fixed: Array  # [K] set-up, and the shared saving that the first action does not get
    limits: Array  # [K] infinite where there is none
    duration: Array | None  # [n, O] only under simultaneous work
    group: Array | None  # [n, O] the repeat-saving group, or G for none
    curves: Array | None  # [G, largest group + 1, K] non-decreasing in the count
    overtime: Array | None  # [2] the time at which overtime starts, and its cost rate

    @property
    def ceilings(self) -> Array:
        """The largest totals that fit."""
        return self.limits * (1 + LIMIT_SLACK)

    def fitting(self, options: np.ndarray) -> np.ndarray:
        """Options [n, O] less the actions that, under simultaneous work, outlast the break on their own."""
        if self.duration is None:
            return options
        return options & ((self.duration + self.fixed[TIME] <= self.ceilings[TIME]) | (self.acts == 0))


def resource_names(problem: Problem) -> tuple[str, ...]:
    used = [name for c in problem.resolved.values() for action in c.actions for name in action.uses]
    return tuple(dict.fromkeys(["cost", "time", *problem.budget, *used]))


def time_limit(problem: Problem) -> float:
    rules = problem.break_
    if rules.duration is None:
        return math.inf
    if isinstance(rules.duration, int | float):
        return rules.duration * (1 + (rules.overtime.max_fraction if rules.overtime else 0))
    from selmaint_jax.lowering.survival.durations import longest_sure_time

    assert rules.confidence is not None
    return longest_sure_time(rules.duration, rules.confidence)


def repeat_multiple(component: Component, resource: int, count: int) -> float:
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
        return learned * math.exp(min((saving.upturn or 0) * count, 600))
    return learned


def group_key(component: Component, action: Action) -> tuple[object, ...] | None:
    """Actions with one key earn a repeat saving together."""
    if component.repeat_saving is None:
        return None
    condition = component.state if component.kind == "multi_state" else component.failed
    return (component.type, action.name, condition)


def lower_account(problem: Problem, resources: tuple[str, ...]) -> Account:
    rules, names = problem.break_, list(problem.resolved)
    options = list(problem.open_actions.values())
    shape = (len(options), max(map(len, options)))
    padded = [action for row in options for action in row + row[:1] * (shape[1] - len(row))]
    acts = np.array([action is not None for action in padded], float).reshape(shape)
    raw = np.zeros((len(padded), len(resources)))
    raw[:, COST] = [action.cost if action else 0 for action in padded]
    raw[:, TIME] = [action.time if action else 0 for action in padded]
    for column, resource in enumerate(resources[2:], start=2):
        raw[:, column] = [action.uses.get(resource, 0) if action else 0 for action in padded]
    single = raw.reshape(*shape, -1)
    shared = np.zeros(len(resources))
    if acts.any(axis=1).sum() > 1:
        shared[[COST, TIME]] = rules.shared_saving.cost, rules.shared_saving.time

    def with_labour(amounts: np.ndarray) -> np.ndarray:
        paid = amounts.copy()
        paid[..., COST] += rules.labour_rate * amounts[..., TIME]
        return paid

    amounts = with_labour(single - acts[..., None] * shared)
    groups = _groups(problem)
    group = np.full(shape, len(groups))
    curves = np.zeros((len(groups), 1 + max(map(len, groups), default=0), len(resources)))
    for index, members in enumerate(groups):
        first = members[0]
        if any((single[member][:2] != single[first][:2]).any() for member in members):
            raise ProblemError(
                f"{_label(problem, *first)} earns a repeat saving together with actions of another "
                "time or cost, so the group has no single amount; give them equal amounts, or other names"
            )
        counts = np.minimum(np.arange(curves.shape[1]), len(members))
        for column in (COST, TIME):
            multiples = [repeat_multiple(problem.resolved[names[first[0]]], column, int(m)) for m in counts]
            curves[index, :, column] = single[first][column] * np.array(multiples) - counts * shared[column]
        curves[index] = with_labour(curves[index])
        _refuse_falling_totals(problem, first, np.diff(curves[index], axis=0).min(axis=0), single[first])
        for member in members:
            group[member], amounts[member][:2] = index, 0
    for i, row in enumerate(options if groups else ()):
        group[i, len(row) :], amounts[i, len(row) :] = group[i, 0], amounts[i, 0]
    for i, o in np.argwhere((amounts < 0).any(axis=-1)):
        _refuse_falling_totals(problem, (i, o), amounts[i, o], single[i, o])

    simultaneous = rules.work == "simultaneous"
    if simultaneous:
        amounts[..., TIME] = curves[..., TIME] = 0
    fixed = with_labour(shared)
    fixed[[COST, TIME]] += rules.setup.cost, rules.setup.time
    limits = np.array([problem.budget.get(name, math.inf) for name in resources], float)
    limits[TIME] = time_limit(problem)
    paid_overtime = rules.overtime is not None and rules.overtime.cost_rate > 0 and rules.duration is not None
    return Account(
        amounts=np.maximum(amounts, 0),
        acts=acts,
        fixed=fixed,
        limits=limits,
        duration=single[..., TIME] if simultaneous else None,
        group=group if groups else None,
        curves=np.maximum.accumulate(curves, axis=1) if groups else None,
        overtime=np.array([rules.duration, rules.overtime.cost_rate])
        if rules.overtime and paid_overtime
        else None,
    )


def _groups(problem: Problem) -> list[list[tuple[int, int]]]:
    members = defaultdict(list)
    for i, (name, component) in enumerate(problem.resolved.items()):
        if component.repeat_saving is not None:
            for o, action in enumerate(problem.open_actions[name]):
                if action is not None:
                    members[group_key(component, action)].append((i, o))
    return list(members.values())


def _label(problem: Problem, component: int, option: int) -> str:
    name = list(problem.resolved)[component]
    return f"components.{name}: action {problem.options[name][option]!r}"


def _refuse_falling_totals(
    problem: Problem, at: tuple[int, int], step: np.ndarray, single: np.ndarray
) -> None:
    for column, total in ((TIME, "time"), (COST, "cost")):
        if step[column] < -1e-12 * single[:2].sum() * (1 + problem.break_.labour_rate):
            raise ProblemError(
                f"{_label(problem, *at)} saves more than it takes: adding it would lower a plan's "
                f"total {total} by {-step[column]:.6g}; reduce break.shared_saving or repeat_saving"
            )

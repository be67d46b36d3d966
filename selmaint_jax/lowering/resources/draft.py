"""The amounts of every option, before the break's rules take their share of them."""

from dataclasses import dataclass

import numpy as np

from selmaint_jax.model import Problem, ProblemError

COST, TIME = 0, 1
"""The first two columns of every resource axis; named resources follow."""
_ROUNDED_ZERO = 1e-12  # of an action's amounts: a saving this much above them only cancels them


@dataclass
class Draft:
    """Axes: n components, O options (padded by repeating option 0), K resources."""

    problem: Problem
    stated: np.ndarray  # [n, O, K] as the user wrote them
    acts: np.ndarray  # [n, O] 1.0 for an action, 0.0 for none
    shared_saving: np.ndarray  # [K] for each action after the first
    amounts: np.ndarray  # [n, O, K] labour included, and the shared saving deducted from every action

    @classmethod
    def of(cls, problem: Problem, resources: tuple[str, ...]) -> "Draft":
        options = list(problem.open_actions.values())
        shape = (len(options), max(map(len, options)))
        padded = [action for row in options for action in row + row[:1] * (shape[1] - len(row))]
        acts = np.array([action is not None for action in padded], float).reshape(shape)
        stated = np.zeros((len(padded), len(resources)))
        stated[:, COST] = [action.cost if action else 0 for action in padded]
        stated[:, TIME] = [action.time if action else 0 for action in padded]
        for column, resource in enumerate(resources[2:], start=2):
            stated[:, column] = [action.uses.get(resource, 0) if action else 0 for action in padded]
        by_option, saving = stated.reshape(*shape, -1), np.zeros(len(resources))
        if acts.any(axis=1).sum() > 1:
            saving[[COST, TIME]] = problem.break_.shared_saving.cost, problem.break_.shared_saving.time
        return cls(
            problem, by_option, acts, saving, with_labour(problem, by_option - acts[..., None] * saving)
        )

    def label(self, component: int, option: int) -> str:
        name = list(self.problem.resolved)[component]
        return f"components.{name}: action {self.problem.options[name][option]!r}"

    def refuse_falling_totals(self, at: tuple[int, int], step: np.ndarray) -> None:
        """Dominance needs more work never to cost less. `step` [K] is the least that an option adds."""
        noise = _ROUNDED_ZERO * self.stated[at][:2].sum() * (1 + self.problem.break_.labour_rate)
        for column, total in ((TIME, "time"), (COST, "cost")):
            if step[column] < -noise:
                raise ProblemError(
                    f"{self.label(*at)} saves more than it takes: adding it would lower a plan's "
                    f"total {total} by {-step[column]:.6g}; reduce break.shared_saving or repeat_saving"
                )


def with_labour(problem: Problem, amounts: np.ndarray) -> np.ndarray:
    """Amounts [..., K] with their time paid for."""
    paid = amounts.copy()
    paid[..., COST] += problem.break_.labour_rate * amounts[..., TIME]
    return paid

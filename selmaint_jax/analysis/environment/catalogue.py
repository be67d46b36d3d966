"""Every action in every condition, lowered once, so that compiled code can look up what is open now."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from selmaint_jax.analysis.simulation.runs import NONE
from selmaint_jax.lowering.resources.account import Account
from selmaint_jax.lowering.resources.lower import lower_account, resource_names
from selmaint_jax.model import Component, Problem
from selmaint_jax.model.component import NO_ACTION
from selmaint_jax.model.values import FrozenDict


class Catalogue(NamedTuple):
    """Axes: n components, C conditions as in `RunStates`, and A indices into `action_names`."""

    is_open: np.ndarray  # [n, C, A]
    is_open_first: np.ndarray  # [n, A] in the first break, where pins and required work hold
    position: np.ndarray  # [n, C, A] in the component's `actions`; NONE where nothing is done
    option: np.ndarray  # [n, C, A] of the account; 0 where nothing is done
    account: Account

    @classmethod
    def of(cls, problem: Problem) -> "Catalogue":
        names = action_names(problem)
        conditions = max(map(condition_count, problem.resolved.values()))
        width = max(map(len, names.values()))
        shape = len(names), conditions, width
        position, option = np.full(shape, NONE), np.zeros(shape, int)
        is_open_first = np.zeros((len(names), width), bool)
        listed, labels = {}, {}
        for i, (name, component) in enumerate(problem.resolved.items()):
            entries, labels[name] = [], [NO_ACTION]
            for condition in range(condition_count(component)):
                for action in filter(None, _in_condition(component, condition).open_actions):
                    at = i, condition, names[name].index(action.name)
                    # A repeat saving is earned only by actions of one name in one condition.
                    entries.append(action._unchecked_copy({"name": f"{action.name} ({condition})"}))
                    labels[name].append(action.name)
                    position[at], option[at] = component.actions.index(action), len(entries)
            listed[name] = (None, *entries)
            is_open_first[i, [names[name].index(own) for own in problem.options[name]]] = True
        neutral = with_components(
            problem, {name: _in_condition(c, 0) for name, c in problem.resolved.items()}
        )
        # Fills two cached properties, so that the account gets an option for each action in each condition.
        neutral.__dict__.update(open_actions=listed, options=labels)
        is_open = (option > 0) | (np.arange(width) == 0)
        return cls(is_open, is_open_first, position, option, lower_account(neutral, resource_names(problem)))


def action_names(problem: Problem) -> dict[str, tuple[str, ...]]:
    """Each component's action names, after "none". Actions of one name in two conditions share an index."""
    return {
        name: (NO_ACTION, *dict.fromkeys(action.name for action in component.actions))
        for name, component in problem.resolved.items()
    }


def condition_count(component: Component) -> int:
    return len(component.transitions or ()) or 2


def with_components(problem: Problem, resolved: Mapping[str, Component]) -> Problem:
    """Without pins, and with other `resolved` components. Only lowering may read it: it is not validated."""
    copy = problem._unchecked_copy({"pins": FrozenDict()})
    copy.__dict__["resolved"] = FrozenDict(resolved)
    return copy


def _in_condition(component: Component, condition: int) -> Component:
    return component._unchecked_copy(
        {"state": condition} if component.kind == "multi_state" else {"failed": bool(condition)}
    )

"""A race whose trigger is a supply: given the moment at which the trigger fails, nothing races.

Each dependant then simply spreads a failure with the hazard that it has gathered by that moment, or by the
end of the mission if the trigger lasts. So the moments become scenarios, weighed by the trigger's option.
"""

import math
from collections.abc import Collection
from itertools import product
from typing import NamedTuple

import numpy as np

from selmaint_jax.lowering.leaves import Leaves, Races
from selmaint_jax.lowering.scenarios import Scenarios

_LASTS = -1
_MOST_SCENARIOS = 2048  # two triggers in a fixed mission, or one in a random one


class Moments(NamedTuple):
    leaves: Leaves  # in each scenario, each of these triggers is surely up or surely down
    chances: dict[int, np.ndarray]  # by trigger: [O, Q] of its moment, which the leaves' weights leave out


def by_moments(leaves: Leaves, supplies: Collection[int]) -> Moments | None:
    """`supplies` are the components that are each a supply. None if there are too many scenarios."""
    races = leaves.races
    if races is None or not (is_supply := np.isin(races.trigger, list(supplies))).any():
        return Moments(leaves, {})
    chosen = np.flatnonzero(is_supply)
    possible = [
        [[*np.flatnonzero(races.mass[race].any(axis=0) & (before > 0)), _LASTS] for race in chosen]
        for before in races.before.T
    ]
    if sum(math.prod(map(len, own)) for own in possible) > _MOST_SCENARIOS:
        return None
    point, *moments = np.array([(q, *when) for q, own in enumerate(possible) for when in product(*own)]).T
    up, down, chances = leaves.up[..., point], leaves.down[..., point], {}
    owner = np.arange(len(up)) if leaves.variables is None else leaves.variables.owner
    options = races.mass.shape[1]
    spread = (
        np.zeros((len(owner), options, len(point))) if leaves.spread is None else leaves.spread[..., point]
    )
    for race, moment in zip(chosen, moments, strict=True):
        trigger, lasts = int(races.trigger[race]), moment == _LASTS
        chances[trigger] = np.where(lasts, up[owner[trigger], :options, 0], races.mass[race][:, moment])
        up[owner[trigger], :, 0], down[owner[trigger], :, 0] = lasts, ~lasts
        spread[races.dependants[race]] += np.where(
            lasts, races.hazard_at_end[race][..., point], races.hazard[race][..., moment]
        )
    others = Races(
        races.trigger[~is_supply],
        races.dependants[~is_supply],
        races.mass[~is_supply],
        races.hazard[~is_supply],
        races.hazard_at_end[~is_supply][..., point],
        races.before[:, point],
    )
    scenarios = Scenarios.unordered(leaves.weights[point])
    racing = others if len(others.trigger) else None
    return Moments(Leaves(up, down, scenarios, spread, racing, leaves.variables), chances)

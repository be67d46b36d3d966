"""What a policy's tables bring, from the chance of every joint state in every break."""

import math
from collections.abc import Callable

import numpy as np

from selmaint_jax.analysis.lookahead.exact.process import Process
from selmaint_jax.analysis.simulation.runs import NONE


def losses_by_mission(process: Process, table: Callable[[int, np.ndarray], np.ndarray]) -> np.ndarray:
    """`table` gives the codes of a break from its number, counted from 0, and the chances of its states."""
    chances, losses = np.ones(1), []
    for number, chooser in enumerate(process.breaks):
        starts, costs = chooser.follow(table(number, chances))
        losses.append((chances * (costs + process.prospects(chooser.cycle).loss[starts])).sum())
        if number + 1 < len(process.breaks):
            chances = process.spread(chooser, starts, chances)
    return np.array(losses)


def first_work(process: Process, tables: list[np.ndarray]) -> np.ndarray:
    """[missions, components, most actions] the chance that each action is the first on its component."""
    components = process.problem.resolved.values()
    width = max(len(component.actions) for component in components)
    found = np.zeros((len(tables), len(components), width))
    starts = [chooser.follow(codes)[0] for chooser, codes in zip(process.breaks, tables, strict=True)]
    for i, component in enumerate(components):
        untouched = np.ones(1)  # the chance of each joint state, with no work on this component so far
        for number, chooser in enumerate(process.breaks if component.actions else ()):
            link, counts = chooser.cycle.links[i], chooser.cycle.state_counts
            slots = chooser.slots(tables[number], i).reshape(-1, counts[i], math.prod(counts[i + 1 :]))
            actions = link.positions[np.arange(counts[i])[:, None], slots].ravel()
            found[number, i] = np.bincount(actions - NONE, untouched, width + 1)[1:]
            untouched = untouched * (actions == NONE)
            if number + 1 == len(tables) or not untouched.any():
                break
            untouched = process.spread(chooser, starts[number], untouched)
    return found

"""A policy's expected losses and first jobs, by carrying the chances of the joint states forward."""

import math
from collections.abc import Callable

import numpy as np

from selmaint_jax.analysis.lookahead.exact.process import Process
from selmaint_jax.analysis.simulation.runs import NONE


def losses_by_mission(process: Process, table: Callable[[int, np.ndarray], np.ndarray]) -> np.ndarray:
    """[missions] the expected losses.

    `table` gives the codes of a break from its number, counted from 0, and the chances of its states.
    """
    chances, losses = np.ones(1), []
    for number, planner in enumerate(process.breaks):
        starts, costs = planner.decode(table(number, chances))
        losses.append((chances * (costs + process.mission_scores(planner.cycle).loss[starts])).sum())
        if number + 1 < len(process.breaks):
            chances = process.next_chances(planner, starts, chances)
    return np.array(losses)


def first_work(process: Process, tables: list[np.ndarray]) -> np.ndarray:
    """[missions, components, most actions] the chance that each action is the first on its component."""
    components = process.problem.resolved.values()
    width = max(len(component.actions) for component in components)
    found = np.zeros((len(tables), len(components), width))
    starts = [planner.decode(codes)[0] for planner, codes in zip(process.breaks, tables, strict=True)]
    for i, component in enumerate(components):
        untouched = np.ones(1)  # the chance of each joint state, with no work on this component so far
        for number, planner in enumerate(process.breaks if component.actions else ()):
            step, counts = planner.cycle.steps[i], planner.cycle.state_counts
            slots = planner.slots(tables[number], i).reshape(-1, counts[i], math.prod(counts[i + 1 :]))
            actions = step.positions[np.arange(counts[i])[:, None], slots].ravel()
            found[number, i] = np.bincount(actions - NONE, untouched, width + 1)[1:]
            untouched = untouched * (actions == NONE)
            if number + 1 == len(tables) or not untouched.any():
                break
            untouched = process.next_chances(planner, starts[number], untouched)
    return found

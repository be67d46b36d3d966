"""Small problems for the search over layers, each with all of its plans and their losses."""

import functools
import itertools
import math

import numpy as np
import random_problems
from search_support import SINGLE_COMPONENTS, brute_force, fresh_search

import selmaint_jax as sm
from benchmarks import hard_plants
from selmaint_jax.solvers.reduction.space import condense
from selmaint_jax.solvers.reduction.task import Task

OBJECTIVES = ("max_reliability", "min_cost", "min_time")


@functools.cache
def drawn(seed, components=None):
    """`brute_force` of a random problem with a reliability objective or floor; the search takes no other."""
    for attempt in itertools.count():
        spec = random_problems.draw(seed + 10_000 * attempt, components=components)
        search = fresh_search(sm.Problem(**spec))
        if search.goal.is_reliability or np.isfinite(search.prepared.tables.floors.most_risks).any():
            return brute_force(spec)


@functools.cache
def wide(kind, objective, seed=1):
    """`brute_force` of a plant of one wide module. Other objectives get a floor near the best reliability."""
    spec = hard_plants.KINDS[kind](8, seed)
    spec["break"]["duration"] *= 1.5
    spec["budget"]["cost"] *= 1.5
    if objective != "max_reliability":
        _, _, losses = wide(kind, "max_reliability", seed)
        floor = math.exp(-1.3 * losses.min())
        spec |= {"objective": objective, "mission": spec["mission"] | {"min_reliability": floor}}
    return brute_force(spec)


def space_of(search, effort=SINGLE_COMPONENTS):
    return condense(Task(search), effort)

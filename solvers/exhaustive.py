"""Score every plan."""

import math

import numpy as np

from selmaint_jax.solvers.search import Search

_BLOCK = 4096


def run(search: Search) -> None:
    counts, total = search.prepared.counts.tolist(), search.prepared.plan_count
    for start in range(0, total, _BLOCK):
        numbers = np.arange(start, min(start + _BLOCK, total))
        plans = np.empty((len(numbers), len(counts)), np.int64)
        for component in reversed(range(len(counts))):
            numbers, plans[:, component] = np.divmod(numbers, counts[component])
        if search.allowed is not None:
            plans = plans[search.allowed[np.arange(len(counts)), plans].all(axis=1)]
        search.offer(plans)
        search.report(start / total)
        if search.out_of_time and start + _BLOCK < total:
            return
    search.prove(math.inf)

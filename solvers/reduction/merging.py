"""Join the patterns of two independent modules, keeping those that fit and that no other beats."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from selmaint_jax.backend.tolerances import BOUND_MARGIN
from selmaint_jax.lowering.structure.circuit import Gate

from .patterns import Patterns, gate_chances
from .task import Task

_VALUES_AT_ONCE = 1 << 17  # stays in cache, and is the work between two looks at the clock
Screen: TypeAlias = Callable[[Patterns], np.ndarray]
"""Marks the patterns that are worth keeping."""


def merge(
    task: Task,
    gate: Gate,
    a: Patterns,
    b: Patterns,
    events: list[int] | None,
    most: int,
    until: float,
    screen: Screen | None = None,
) -> Patterns | None:
    """None if more than `most` patterns would be left, or if the clock passes `until`.

    A pair is dropped if it passes a room even when every other component uses its least, if the screen
    rejects it, or if another pair is as good for the given `events`. Without those, every pair is kept.
    """
    components = np.r_[a.components, b.components]
    rooms = np.full(len(task.columns), np.inf) if events is None else task.rooms_for(components)
    step = max(1, _VALUES_AT_ONCE // max(1, len(b) * max(1, len(gate.events)) * a.chances.shape[2]))
    pending: list[np.ndarray] = [np.zeros((2, 0), np.intp)]
    waiting, compact_at = 0, max(most, _VALUES_AT_ONCE) // 4

    def best_of(pairs: np.ndarray) -> np.ndarray:
        joined, valid = _joined(task, gate, a, b, pairs)
        pairs = pairs if valid is None else pairs[:, valid]
        if screen is not None:
            wanted = np.flatnonzero(screen(joined))
            joined, pairs = joined.take(wanted), pairs[:, wanted]
        return pairs if events is None else pairs[:, joined.survivors(events, until)]

    for start in range(0, len(a), step):
        if time.monotonic() > until and len(a) > step:
            return None
        task.search.report()
        fits = np.ones((min(step, len(a) - start), len(b)), bool)
        for first, second, room in zip(a.use, b.use, rooms, strict=True):
            if room < np.inf:
                fits &= second <= (room - first[start : start + step])[:, None] + BOUND_MARGIN * abs(room)
        pairs = np.array(np.nonzero(fits))
        pairs[0] += start
        pending.append(best_of(pairs))
        waiting += pending[-1].shape[1]
        if len(a) > step and (waiting > compact_at or start + step >= len(a)):
            pending, waiting = [best_of(np.hstack(pending))], 0
            if pending[0].shape[1] > most:
                return None
    pairs = np.hstack(pending)
    if pairs.shape[1] > most:
        return None
    joined, _ = _joined(task, gate, a, b, pairs)
    return replace(
        joined, components=components, plans=np.vstack([a.plans[:, pairs[0]], b.plans[:, pairs[1]]])
    )


def _joined(
    task: Task, gate: Gate, a: Patterns, b: Patterns, pairs: np.ndarray
) -> tuple[Patterns, np.ndarray | None]:
    """The pairs as patterns without their plans, which are wide; and which pairs were valid, if not all."""
    i, j = pairs
    tallies = {t: values[i] for t, values in a.tallies.items()}
    tallies |= {t: tallies.get(t, 0) + values[j] for t, values in b.tallies.items()}
    joined = Patterns(
        np.zeros(0, int),
        np.zeros((0, len(i)), np.int32),
        gate_chances(gate, a.chances.take(i, axis=-1), b.chances.take(j, axis=-1)),
        a.hazard.take(i, axis=-1) + b.hazard.take(j, axis=-1),
        a.use.take(i, axis=-1) + b.use.take(j, axis=-1),
        tallies,
        {t: a.counted.get(t, 0) + b.counted.get(t, 0) for t in tallies},
    )
    return settled(task, joined)


def settled(task: Task, patterns: Patterns) -> tuple[Patterns, np.ndarray | None]:
    """Charge the groups that are now complete, and drop wrong guesses about races."""
    complete = [tally for tally, count in patterns.counted.items() if count == tally.size]
    if not complete:
        return patterns, None
    use, right = patterns.use, np.ones(len(patterns), bool)
    for tally in complete:
        if tally.is_race:
            right &= patterns.tallies[tally] == 0
        else:
            use = use + task.curves[tally.subject, patterns.tallies[tally]].T
    remaining = {tally: values for tally, values in patterns.tallies.items() if tally not in complete}
    patterns = replace(
        patterns, use=use, tallies=remaining, counted={t: patterns.counted[t] for t in remaining}
    )
    valid = np.flatnonzero(right)
    return patterns.take(valid), valid

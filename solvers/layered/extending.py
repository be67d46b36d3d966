"""Extend a batch of partial plans by every pattern of the next layer, and keep the wanted ones."""

import math
from collections.abc import Iterator

import numpy as np

from .borders import WAYS
from .forward import advance, least_totals
from .kernels import Choices, bounded_step
from .partial_plans import PartialPlans
from .rooms import Rooms
from .tables import Tables, padded_width

_VALUES_AT_ONCE = 1 << 18  # stays in cache, and is the work between two looks at the clock
_FEW_VALUES = 1 << 13  # with no more in a step, reading every table costs no more than calling NumPy does
_FEW_STATES = 4  # and with no more in a plan, no more than its other arrays do
_TERMS_PER_VALUE = 4  # what a value of a step costs, against a term of a backward pass
_TERMS_PER_HALVING = 1  # what each step of a bisection adds to that
_TERMS_PER_STEP = 100_000  # and the calls of one step
_COMPILED_WIDTHS = 4  # the widest layers against the narrowest that get a compiled shape
_WAYS_PER_VALUE = 4  # before a border, so many ways to share cost as much as one value
_MOST_HALVINGS = 12  # enough for the most cells that a table keeps


def extended(
    tables: Tables, rooms: Rooms, depth: int, plans: PartialPlans
) -> Iterator[tuple[PartialPlans, float]]:
    """Batches of the longer plans, each with the terms of work that it took."""
    trellis = tables.passes.trellis
    layer, width = trellis.layers[depth], max(trellis.widths[depth : depth + 2])
    is_before_border = any(border > depth + 1 for border in trellis.borders)
    width = max(width, WAYS // _WAYS_PER_VALUE) if is_before_border else width
    values = math.prod(plans.states.shape[1:3])
    size = max(1, _VALUES_AT_ONCE // (padded_width(width) * values))
    is_total_cost = trellis.space.task.goal.is_total_cost  # its search over cells is ragged work
    if is_total_cost and is_before_border:
        size = max(1, size // _MOST_HALVINGS)
    fits = (layer.use[:, None] <= (rooms.resources[:, None] - plans.used)[..., None]).all(axis=0)
    all_parents, all_patterns = np.nonzero(fits)
    halvings = _MOST_HALVINGS if is_total_cost else _halvings(tables, rooms, plans)
    terms_per_choice = width * values * (_TERMS_PER_VALUE + _TERMS_PER_HALVING * halvings)
    for start in range(0, len(all_parents), size):
        parents, patterns = all_parents[start : start + size], all_patterns[start : start + size]
        choices = Choices(
            plans.states.take(parents, axis=-1),
            layer.chances.take(patterns, axis=-1),
            layer.next,
            plans.used[:, parents] + layer.use[:, patterns],
            plans.totals[parents],
        )
        terms = _TERMS_PER_STEP + terms_per_choice * len(parents)
        is_compiled = not is_total_cost and tables.passes.takes_step(terms)
        is_large = 2 * len(parents) > size and _COMPILED_WIDTHS * width > max(trellis.widths)
        found = None
        if is_compiled and is_large and not is_before_border and width * values > _FEW_STATES:
            with tables.passes.leaving_a_full_device():
                found = _on_device(tables, rooms, depth, choices, halvings, size)
        states, totals, kept = found or _on_host(tables, rooms, depth, choices, halvings)
        picks = np.vstack([plans.picks[:, parents[kept]], patterns[kept].astype(plans.picks.dtype)])
        yield PartialPlans(states, choices.used[:, kept], picks, totals), terms


def _halvings(tables: Tables, rooms: Rooms, plans: PartialPlans) -> int:
    """Enough to narrow the goal's total down to one cell."""
    holds = np.isfinite(rooms.goal_offsets)
    if not holds.any():
        return 0
    cells = (rooms.goal_total - plans.totals.min()) * tables.weights[:, holds].sum(axis=1).max()
    return min(_MOST_HALVINGS, math.ceil(math.log2(max(1.0, cells))))


def _on_host(
    tables: Tables, rooms: Rooms, depth: int, choices: Choices, halvings: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The states and bounds of the wanted choices, and which those are. Only they are worth a bisection."""
    ahead = tables.at(depth + 1)
    states = advance(choices.states, choices.chances, choices.following, len(ahead.values), np)
    is_cheap = states.size <= _FEW_VALUES or states[..., 0].size <= _FEW_STATES
    reading = tables.reading(reads_all=is_cheap and ahead.rest is None)
    totals = least_totals(reading, ahead, rooms, states, choices.used, choices.known, 0, np)
    kept = np.flatnonzero(totals < np.inf)
    if len(kept) < len(totals):
        states, totals = states.take(kept, axis=-1), totals[kept]
    if halvings and len(kept):
        totals = least_totals(reading, ahead, rooms, states, choices.used[:, kept], totals, halvings, np)
        if (wanted := np.flatnonzero(totals < np.inf)).size < len(kept):
            states, totals, kept = states.take(wanted, axis=-1), totals[wanted], kept[wanted]
    return states, totals, kept


def _on_device(
    tables: Tables, rooms: Rooms, depth: int, choices: Choices, halvings: int, size: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The same, padded to `size` choices and to a width that other layers share."""
    trellis, count = tables.passes.trellis, len(choices.known)
    width = padded_width(max(trellis.widths[depth : depth + 2]))
    states, chances, following, used, known = choices
    padded = Choices(
        _padded(states, (width, *states.shape[1:3], size)),
        _padded(chances, (1 if len(chances) == 1 else width, *chances.shape[1:3], size)),
        _padded(following.astype(np.int32), (width, following.shape[1])),
        _padded(used, (len(used), size)),
        _padded(known, (size,)),
    )
    ahead = tables.at(depth + 1)._replace(values=tables.values_on_device)
    static = (tables.reading(reads_all=False),)
    found = tables.passes.launch(
        bounded_step, static, ahead, trellis.first_rows[depth + 1], rooms, padded, halvings
    )
    states, totals = map(np.asarray, found)
    kept = np.flatnonzero(totals[:count] < np.inf)
    return states[: trellis.widths[depth + 1]].take(kept, axis=-1), totals[kept], kept


def _padded(array: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    if array.shape == shape:
        return array
    padded = np.zeros(shape, array.dtype)
    padded[tuple(map(slice, array.shape))] = array
    return padded

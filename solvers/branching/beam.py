"""Beam search: halve every box in step, bound the halves, and keep those with the least bounds.

The bounds are compiled where the problem is a single case, and run under NumPy otherwise. Where the backward
bound is the better one, the beam goes over layers instead.
"""

import math

from ..reduction.cases import solve_by_cases
from ..reduction.space import Space
from ..search import Search
from .boxes import BoxSpace
from .branch_and_bound import EFFORT
from .wide import better_dives

_DEFAULT_WIDTH = 256  # enough to prove most plants of a few dozen components
_DEFAULT_VALUES = 1 << 18  # in one step, so large plants get a narrower beam
_LEAST_WIDTH = 4  # a narrower beam is little more than a greedy dive
_MOST_CASES = 64  # keeps the effort fixed where the cases multiply


def run(search: Search) -> None:
    """Each case has a shape of its own, so only a problem that is a single case repays compiling."""
    solve_by_cases(
        search, EFFORT, lambda space: beam_search(space, not space.task.search.is_subproblem), _MOST_CASES
    )


def beam_search(space: Space, compiled: bool = True) -> None:
    """The best bound among the boxes let go is still a bound, so a wide enough beam proves its plan."""
    boxes, search = BoxSpace(space), space.task.search
    beam = boxes.root()
    if (dives := better_dives(boxes, beam)) is not None:
        dives.beam(search.settings.width)
        return
    places = 1 << (beam.patterns.shape[1] - 1).bit_length()
    width = search.settings.width or max(
        _LEAST_WIDTH, min(_DEFAULT_WIDTH, _DEFAULT_VALUES // boxes.values_per_box(places))
    )
    let_go = math.inf
    while beam.size and not search.should_stop():
        children = boxes.tighten(beam.halves(), (places, 2 * width) if compiled else None)
        beam, let_go = children.take(slice(width)), children.lower[width:].min(initial=let_go)
        space.task.prove(beam.lower.min(initial=let_go))

"""Every warning about a problem's input, however the problem was made."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from selmaint_jax.errors import Fault
from selmaint_jax.model.idle_inputs import idle_inputs
from selmaint_jax.model.problem import Problem
from selmaint_jax.model.slips import likely_slips

_ALIKE_NOTES_SHOWN = 5  # more would bury the other notes


def input_warnings(problem: Problem, *others: str) -> list[str]:
    """Those of `load`, or for a problem built or changed since, what it would say; then any others, once."""
    origin = problem.origin
    slips = summed_up(suspect_inputs(problem)) if origin.slips is None else origin.slips
    return list(dict.fromkeys([*origin.notes, *slips, *others]))


def suspect_inputs(problem: Problem) -> list[Fault]:
    return [*idle_inputs(problem), *likely_slips(problem)]


def summed_up(notes: Sequence[Fault]) -> Iterator[str]:
    """As text, with long runs of one note cut short."""
    totals, seen = Counter(note.cause for note in notes), Counter[str]()
    for note in notes:
        seen[note.cause] += 1
        if seen[note.cause] == _ALIKE_NOTES_SHOWN < totals[note.cause]:
            more = totals[note.cause] - _ALIKE_NOTES_SHOWN
            yield str(replace(note, cause=f"{note.cause} (and {more} more)"))
        elif seen[note.cause] <= _ALIKE_NOTES_SHOWN:
            yield str(note)

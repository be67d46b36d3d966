"""Every warning about a problem's input, however the problem was made."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from selmaint_jax.errors import Fault
from selmaint_jax.model.ineffective_inputs import ineffective_inputs
from selmaint_jax.model.problem import Problem
from selmaint_jax.model.slips import likely_slips

_ALIKE_NOTES_SHOWN = 5  # more would bury the other notes


def input_warnings(problem: Problem, *others: str) -> list[str]:
    """The warnings about the problem's files and its content, then `others`, each once.

    For a problem that was built in Python, or changed since `load`, the content is checked now.
    """
    origin = problem.origin
    slips = summed_up(suspect_inputs(problem)) if origin.slips is None else origin.slips
    return list(dict.fromkeys([*origin.notes, *slips, *others]))


def suspect_inputs(problem: Problem) -> list[Fault]:
    """Valid input that has no effect, or is probably a slip."""
    return [*ineffective_inputs(problem), *likely_slips(problem)]


def summed_up(notes: Sequence[Fault]) -> Iterator[str]:
    """The notes as text. Of many with one cause, the first few are shown and the rest counted."""
    totals, seen = Counter(note.cause for note in notes), Counter[str]()
    for note in notes:
        seen[note.cause] += 1
        if seen[note.cause] == _ALIKE_NOTES_SHOWN < totals[note.cause]:
            more = totals[note.cause] - _ALIKE_NOTES_SHOWN
            yield str(replace(note, cause=f"{note.cause} (and {more} more)"))
        elif seen[note.cause] <= _ALIKE_NOTES_SHOWN:
            yield str(note)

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
    """The notes as text, with the first few of each cause."""
    return map(str, first_of_each_cause(notes))


def first_of_each_cause(faults: Sequence[Fault]) -> Iterator[Fault]:
    """Of many faults with one cause, the first few are kept and the rest counted."""
    totals, seen = Counter(fault.cause for fault in faults), Counter[str]()
    for fault in faults:
        seen[fault.cause] += 1
        if seen[fault.cause] == _ALIKE_NOTES_SHOWN < totals[fault.cause]:
            more = totals[fault.cause] - _ALIKE_NOTES_SHOWN
            yield replace(fault, cause=f"{fault.cause} (and {more} more)")
        elif seen[fault.cause] <= _ALIKE_NOTES_SHOWN:
            yield fault

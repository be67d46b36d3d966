"""How much work lowering a structure may take before it is refused."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from selmaint_jax.model import ProblemError

FIRST_BUDGET = 20_000  # diagram steps; small, so that a poor order is given up early
_FRAMES = 200_000  # of recursion: a few for each component and each level of nesting


class SizeCaps(NamedTuple):
    output_levels: int = 100_000  # distinct outputs of one part
    circuit_terms: int = 1_000_000  # products in the whole circuit
    diagram_steps: int = 2_500_000  # operations on one decision diagram, under one variable order
    conditions: int = 4_096  # joint outputs of the shared modules that are given at once

    @property
    def diagram_nodes(self) -> int:
        """Of a compiled diagram, where a node costs a tenth of a step's time and memory."""
        return 2 * self.diagram_steps


class TooLargeError(ProblemError):
    """The structure is valid, but exact evaluation would pass a size cap."""


@contextmanager
def deep_recursion() -> Iterator[None]:
    """Diagram operations recurse once per variable, in pure Python, so only the counter needs raising."""
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(max(before, _FRAMES))
    try:
        yield
    finally:
        sys.setrecursionlimit(before)

"""What the steps of lowering one structure have in common."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from selmaint_jax.lowering.deadline import check_deadline
from selmaint_jax.lowering.structure.circuit import CircuitBuilder, Signal
from selmaint_jax.lowering.structure.conditions import Ask
from selmaint_jax.lowering.structure.outputs import Outputs
from selmaint_jax.lowering.structure.parts import Part
from selmaint_jax.lowering.structure.size_caps import SizeCaps, TooLargeError


class Workbench:
    def __init__(self, caps: SizeCaps, signal: Callable[[Part, Sequence[Ask]], Signal]) -> None:
        self.caps = caps
        self.signal = signal  # lowers a smaller part; call it once for each, so that a variable is one leaf
        self.outputs = Outputs(caps)
        self.conditions = self.outputs.conditions
        self.builder = CircuitBuilder()
        self._terms = 0

    def events(self, part: Part, asks: Sequence[Ask]) -> tuple[int, dict[Ask, int]]:
        """The part's node, and its event for each ask."""
        node, events = self.signal(part, asks)
        return node, dict(zip(asks, events, strict=True))

    def fixed(self, asks: Sequence[Ask]) -> int:
        """The given components, as bits. The asks of one part differ only in the outputs that are given."""
        return self.conditions.fixed[asks[0][0]]

    def spend(self, terms: int) -> None:
        check_deadline()
        self._terms += terms
        if self._terms > self.caps.circuit_terms:
            raise TooLargeError(
                f"structure: exact evaluation needs more than {self.caps.circuit_terms:,} terms, from too "
                "many distinct output levels or too large a decision diagram; round capacities to a coarser "
                "step, or share fewer components"
            )

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """If what is built within grows too large, undo it and carry on."""
        nodes, terms = len(self.builder.nodes), self._terms
        try:
            yield
        except TooLargeError:
            del self.builder.nodes[nodes:]
            self._terms = terms

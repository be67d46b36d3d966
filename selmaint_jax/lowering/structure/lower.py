"""Parts become a circuit. Thresholds flow down from the demand, so only events that matter are built."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

from selmaint_jax.lowering.structure.circuit import ALWAYS, NEVER, NO_NODE, Circuit, Leaf, Signal
from selmaint_jax.lowering.structure.conditions import NOTHING_GIVEN, Ask
from selmaint_jax.lowering.structure.numbering import likeliest_first
from selmaint_jax.lowering.structure.parts import Kind, Part, compose, independent_sets
from selmaint_jax.lowering.structure.size_caps import SizeCaps, deep_recursion
from selmaint_jax.lowering.structure.sums import lower_k_of_n, lower_sum
from selmaint_jax.lowering.structure.system import UNLIMITED, System
from selmaint_jax.lowering.structure.tied import lower_tied
from selmaint_jax.lowering.structure.workbench import Workbench
from selmaint_jax.model import Problem


class OutputCircuit(NamedTuple):
    circuit: Circuit
    outputs: list[float]  # event l is "output >= outputs[l]"


def lower_structure(problem: Problem, caps: SizeCaps, system: System | None = None) -> Circuit:
    """One event per demand level. `system` is the problem's own, if that is already built."""
    with deep_recursion():
        system = system or System(problem)
        thresholds = [system.threshold(level) for level in problem.mission.levels]
        return Lowering(caps).circuit(system.top, thresholds, system.variables)


def lower_outputs(problem: Problem, caps: SizeCaps) -> OutputCircuit:
    """One event per positive output that the system might give."""
    with deep_recursion():
        system, lowering = System(problem), Lowering(caps)
        thresholds = lowering.bench.outputs.of(system.top, UNLIMITED)[1:] or [1]
        circuit = lowering.circuit(system.top, thresholds, system.variables)
    return OutputCircuit(circuit, [system.output(units) for units in thresholds])


class Lowering:
    def __init__(self, caps: SizeCaps) -> None:
        self.bench = Workbench(caps, self._answers)
        self._builder = self.bench.builder
        self._conditions = self.bench.conditions

    def circuit(self, top: Part, thresholds: Sequence[int], variables: int) -> Circuit:
        modules = self._modules("min", top, max(thresholds), NOTHING_GIVEN) if top.kind == "min" else [top]
        factors = [self._signal(module, thresholds) for module in modules]
        # A component that cannot change the output still has costs, and may spread a failure.
        used = {node.variable for node in self._builder.nodes if isinstance(node, Leaf)}
        factors += [
            Signal(self._builder.leaf(i, ()), (ALWAYS,) * len(thresholds))
            for i in range(variables)
            if i not in used
        ]
        real = [factor for factor in factors if factor.node != NO_NODE]
        constant = [factor for factor in factors if factor.node == NO_NODE]
        real[0] = self._builder.combine([real[0], *constant], all_needed=True)
        circuit = Circuit(tuple(self._builder.nodes), tuple(real))
        is_conditioned = len(self._conditions.given) > 1
        return likeliest_first(circuit) if is_conditioned else circuit

    def _signal(self, part: Part, thresholds: Sequence[int]) -> Signal:
        """The events "output >= t" of a part that shares nothing with the rest of the system."""
        return self._answers(part, [(NOTHING_GIVEN, t) for t in thresholds])

    def _answers(self, part: Part, asks: Sequence[Ask]) -> Signal:
        """The events of a part that shares only given modules with the rest of the system."""
        if asks and part in self._conditions.given[asks[0][0]]:
            given = self._conditions.given
            return Signal(NO_NODE, tuple(ALWAYS if t <= given[c][part] else NEVER for c, t in asks))
        if part.kind == "capacity":
            return self._answers(part.children[0], [(c, bisect_left(part.detail, t)) for c, t in asks])
        if part.kind == "rank":
            return self._leaf(part, [rank for _, rank in asks])
        self.bench.spend(len(asks))
        effective = [self._effective(part, *ask) for ask in asks]
        needed = sorted({ask for ask in effective if ask})
        signal = self._open_answers(part, needed) if needed else Signal(NO_NODE, ())
        event = dict(zip(needed, signal.events, strict=True))
        events = (
            event[e] if e else ALWAYS if t <= 0 else NEVER for (_, t), e in zip(asks, effective, strict=True)
        )
        return Signal(signal.node, tuple(events))

    def _effective(self, part: Part, condition: int, threshold: int) -> Ask | None:
        """One form for asks that come to the same, or None if the answer is plain."""
        most = self.bench.outputs.most(part, condition)
        if not 0 < threshold <= most:
            return None
        return self._conditions.within(condition, part), max(threshold, min(part.least, most))

    def _leaf(self, part: Part, ranks: Sequence[int]) -> Signal:
        open_ranks = sorted({r for r in ranks if 0 < r <= part.most})
        position = {r: i for i, r in enumerate(open_ranks)}
        node = self._builder.leaf(part.detail, [r - 1 for r in open_ranks]) if position else NO_NODE
        return Signal(node, tuple(ALWAYS if r <= 0 else position.get(r, NEVER) for r in ranks))

    def _open_answers(self, part: Part, asks: list[Ask]) -> Signal:
        """`asks` are distinct and ascending. Which modules they give, the first one tells."""
        condition, highest = asks[0][0], max(t for _, t in asks)
        kind = _acting_kind(part, highest)
        if kind == "kth":
            independent = independent_sets(part.children, self.bench.fixed(asks))
            if len(independent) == len(part.children):
                return lower_k_of_n(self.bench, part, asks)
        if kind in ("kth", "flow"):
            return lower_tied(self.bench, part, asks)
        if kind not in ("sum", "min", "max"):
            raise NotImplementedError(f"no circuit is known for a {kind} part")
        modules = self._modules(kind, part, highest, condition)
        if len(modules) == 1:
            alone = modules[0]
            is_tied = alone.kind == kind and alone not in self._conditions.given[condition]
            return lower_tied(self.bench, alone, asks) if is_tied else self._answers(alone, asks)
        if kind == "sum":
            return lower_sum(self.bench, modules, asks)
        signals = [self._answers(module, asks) for module in modules]
        return self._builder.combine(signals, all_needed=kind == "min")

    def _modules(self, kind: Kind, part: Part, highest: int, condition: int) -> list[Part]:
        """The independent operands of an associative gate, looking through nested gates of its kind."""
        given, fixed = self._conditions.given[condition], self._conditions.fixed[condition]
        if kind == "sum":
            modules = []
            for linked in independent_sets(part.children, fixed):
                nested = len(linked) == 1 and linked[0].kind == "sum" and linked[0] not in given
                modules += (
                    self._modules(kind, linked[0], highest, condition) if nested else [compose(kind, linked)]
                )
            return modules
        operands, seen, stack = [], set(), [part]
        while stack:
            item = stack.pop()
            if item not in seen:
                seen.add(item)
                if _acting_kind(item, highest) == kind and item not in given:
                    stack += reversed(item.children)
                else:
                    operands.append(item)
        return [compose(kind, linked) for linked in independent_sets(operands, fixed)]


def _acting_kind(part: Part, highest: int) -> Kind:
    """A sum in which any one working child meets the demand is the familiar "any one works"."""
    return "max" if part.kind == "sum" and part.least >= highest else part.kind

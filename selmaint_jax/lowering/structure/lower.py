"""Parts become a circuit. Thresholds flow down from the demand, so only events that matter are built."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

from selmaint_jax.lowering.deadline import check_deadline
from selmaint_jax.lowering.structure.circuit import (
    ALWAYS,
    NEVER,
    NO_NODE,
    Circuit,
    CircuitBuilder,
    Leaf,
    Signal,
)
from selmaint_jax.lowering.structure.diagram import FALSE, TRUE
from selmaint_jax.lowering.structure.outputs import Outputs
from selmaint_jax.lowering.structure.parts import Kind, Part, System, compose, independent_sets
from selmaint_jax.lowering.structure.shared import decide
from selmaint_jax.lowering.structure.size_caps import SizeCaps, TooLargeError, deep_recursion
from selmaint_jax.model import Problem

_SNAP_LEVELS = 20_000  # longer lists of sums cost more than merging thresholds saves


class OutputCircuit(NamedTuple):
    circuit: Circuit
    outputs: list[float]  # event l is "output >= outputs[l]"


def lower_structure(problem: Problem, caps: SizeCaps, system: System | None = None) -> Circuit:
    """One event per demand level. `system` is the problem's own, if that is already built."""
    with deep_recursion():
        system = system or System(problem)
        thresholds = [system.threshold(level) for level in problem.mission.levels]
        return _Lowering(caps).circuit(system.top, thresholds, len(problem.resolved))


def lower_outputs(problem: Problem, caps: SizeCaps) -> OutputCircuit:
    """One event per positive output that the system might give."""
    with deep_recursion():
        system, lowering = System(problem), _Lowering(caps)
        thresholds = lowering.outputs.of(system.top, system.top.most)[1:] or [1]
        circuit = lowering.circuit(system.top, thresholds, len(problem.resolved))
    return OutputCircuit(circuit, [system.output(units) for units in thresholds])


class _Lowering:
    def __init__(self, caps: SizeCaps) -> None:
        self.outputs = Outputs(caps)
        self._caps = caps
        self._terms = 0
        self._builder = CircuitBuilder()

    def circuit(self, top: Part, thresholds: Sequence[int], components: int) -> Circuit:
        modules = self._modules("min", top, max(thresholds)) if top.kind == "min" else [top]
        factors = [self._signal(module, thresholds) for module in modules]
        # A component that cannot change the output still has costs, and may spread a failure.
        used = {node.variable for node in self._builder.nodes if isinstance(node, Leaf)}
        factors += [
            Signal(self._builder.leaf(i, ()), (ALWAYS,) * len(thresholds))
            for i in range(components)
            if i not in used
        ]
        real = [factor for factor in factors if factor.node != NO_NODE]
        constant = [factor for factor in factors if factor.node == NO_NODE]
        real[0] = self._builder.combine([real[0], *constant], all_needed=True)
        return Circuit(tuple(self._builder.nodes), tuple(real))

    def _spend(self, terms: int) -> None:
        check_deadline()
        self._terms += terms
        if self._terms > self._caps.circuit_terms:
            raise TooLargeError(
                f"structure: exact evaluation needs more than {self._caps.circuit_terms:,} terms, from too "
                "many distinct output levels or too large a decision diagram; write capacities with fewer "
                "digits, or share fewer components"
            )

    def _signal(self, part: Part, thresholds: Sequence[int]) -> Signal:
        """The events "output >= t" of a part that shares nothing with the rest of the system."""
        if part.kind == "capacity":
            return self._leaf(part.children[0], [bisect_left(part.detail, t) for t in thresholds])
        if part.kind == "rank":
            return self._leaf(part, thresholds)
        floor = min(part.least, part.most)
        effective = [max(t, floor) if 0 < t <= part.most else 0 for t in thresholds]
        needed = sorted(set(effective) - {0})
        self._spend(len(thresholds))
        signal = self._open_signal(part, needed) if needed else Signal(NO_NODE, ())
        event = dict(zip(needed, signal.events, strict=True))
        return Signal(
            signal.node,
            tuple(
                event[e] if e else ALWAYS if t <= 0 else NEVER
                for t, e in zip(thresholds, effective, strict=True)
            ),
        )

    def _leaf(self, part: Part, ranks: Sequence[int]) -> Signal:
        position: dict[int, int] = {}
        events = [
            ALWAYS if r <= 0 else NEVER if r > part.most else position.setdefault(r - 1, len(position))
            for r in ranks
        ]
        return Signal(self._builder.leaf(part.detail, position) if position else NO_NODE, tuple(events))

    def _open_signal(self, part: Part, thresholds: list[int]) -> Signal:
        kind = _acting_kind(part, thresholds[-1])
        if kind == "kth" and len(independent_sets(part.children)) == len(part.children):
            return self._k_of_n(part, thresholds)
        if kind in ("kth", "flow"):
            return self._diagram(part, thresholds)
        if kind not in ("sum", "min", "max"):
            raise NotImplementedError(f"no circuit is known for a {kind} part")
        modules = self._modules(kind, part, thresholds[-1])
        if len(modules) == 1:
            alone = modules[0]
            return self._diagram(alone, thresholds) if alone.kind == kind else self._signal(alone, thresholds)
        if kind == "sum":
            return self._sum(modules, thresholds)
        signals = [self._signal(module, thresholds) for module in modules]
        return self._builder.combine(signals, all_needed=kind == "min")

    def _modules(self, kind: Kind, part: Part, highest: int) -> list[Part]:
        """The independent operands of an associative gate, looking through nested gates of its kind."""
        if kind == "sum":
            modules = []
            for linked in independent_sets(part.children):
                nested = len(linked) == 1 and linked[0].kind == "sum"
                modules += self._modules(kind, linked[0], highest) if nested else [compose(kind, linked)]
            return modules
        operands, seen, stack = [], set(), [part]
        while stack:
            item = stack.pop()
            if item not in seen:
                seen.add(item)
                if _acting_kind(item, highest) == kind:
                    stack += reversed(item.children)
                else:
                    operands.append(item)
        return [compose(kind, linked) for linked in independent_sets(operands)]

    def _k_of_n(self, part: Part, thresholds: list[int]) -> Signal:
        k, size = part.detail, len(part.children)
        self._spend(2 * k * (size - k + 1) * len(thresholds))
        node = NO_NODE
        event: dict[tuple[int, int], int] = {}  # (j, level): at least j of the children so far meet it
        for seen, child in enumerate(reversed(part.children), start=1):
            selector = self._signal(child, thresholds)
            counts = range(max(1, k - size + seen), min(k, seen) + 1)
            wanted = [(j, level) for j in counts for level in range(len(thresholds))]
            steps = [
                (
                    (ALWAYS, event.get((j, level), NEVER)),
                    (selector.events[level], event[j - 1, level] if j > 1 else ALWAYS),
                )
                for j, level in wanted
            ]
            node, events = self._builder.gate(selector.node, node, steps)
            event = dict(zip(wanted, events, strict=True))
        return Signal(node, tuple(event[k, level] for level in range(len(thresholds))))

    def _sum(self, modules: list[Part], thresholds: list[int]) -> Signal:
        """A convolution, one module at a time, over what each leaves for the later ones to supply."""
        highest = thresholds[-1]
        # The last module's outputs need not be listed, so the largest goes there.
        *selectors, last = sorted(modules, key=lambda m: (m.support.bit_count(), -m.most))
        reachable = self._later_sums([*selectors[1:], last], highest)
        most = sum(module.most for module in modules)
        needed, stages = thresholds, []
        for module, sums in zip(selectors, reachable, strict=True):
            outputs = self.outputs.of(module, highest)
            most -= module.most
            self._spend(len(needed) * len(outputs))
            left = [[_raised(t - x, sums, most) for x in outputs] for t in needed]
            stages.append((module, outputs, needed, left))
            needed = sorted({t for row in left for t in row if 0 < t <= most})
        signal = self._signal(last, needed)
        for module, outputs, answered, left in reversed(stages):
            event = {0: ALWAYS, **dict(zip(needed, signal.events, strict=True))}
            selector = self._signal(module, outputs)
            steps = [
                [(a, event.get(t, NEVER)) for a, t in zip(selector.events, row, strict=True)] for row in left
            ]
            signal, needed = self._builder.gate(selector.node, signal.node, steps), answered
        return signal

    def _later_sums(self, modules: list[Part], highest: int) -> list[list[int] | None]:
        """What the modules from each position on can add up to, while that is short enough to list."""
        sums: list[list[int] | None] = [None] * len(modules)
        found = [0]
        for position in reversed(range(len(modules))):
            try:
                found = sorted(self.outputs.sums(found, self.outputs.of(modules[position], highest), highest))
            except TooLargeError:
                break
            sums[position] = found
            if len(found) > _SNAP_LEVELS:
                break
        return sums

    def _diagram(self, part: Part, thresholds: list[int]) -> Signal:
        diagram, variables, roots = decide(part, thresholds, self.outputs, self._caps)
        constants = {FALSE: NEVER, TRUE: ALWAYS}
        layers = []
        pending = [f for f in dict.fromkeys(roots) if f not in constants]
        for position in range(len(variables)):
            layer = {f: diagram.branches(f, position) for f in pending}
            self._spend(sum(map(len, layer.values())))
            layers.append(layer)
            pending = list({g: None for steps in layer.values() for _, g in steps if g not in constants})
        node, event = NO_NODE, constants
        for variable, layer in zip(reversed(variables), reversed(layers), strict=True):
            tested = sorted({t for steps in layer.values() for t, _ in steps})
            check_deadline()
            if len(tested) > 1:
                selector = self._signal(variable, tested)
                test = dict(zip(tested, selector.events, strict=True))
                node, events = self._builder.gate(
                    selector.node, node, [[(test[t], event[g]) for t, g in steps] for steps in layer.values()]
                )
                event = constants | dict(zip(layer, events, strict=True))
        return Signal(node, tuple(event[f] for f in roots))


def _acting_kind(part: Part, highest: int) -> Kind:
    """A sum in which any one working child meets the demand is the familiar "any one works"."""
    return "max" if part.kind == "sum" and part.least >= highest else part.kind


def _raised(threshold: int, sums: list[int] | None, most: int) -> int:
    """The least reachable sum that meets the threshold, so that equivalent thresholds become one."""
    if threshold <= 0:
        return 0
    if sums is None or threshold > most:
        return threshold
    position = bisect_left(sums, threshold)
    return sums[position] if position < len(sums) else most + 1

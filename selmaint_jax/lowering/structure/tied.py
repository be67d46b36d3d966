"""Gates for a part that shared components or a network tie together.

A small decision diagram is best, since it reads one variable at a time. Failing that, a few shared modules
may be all that ties the part. Then the rest is lowered once, with events for each of their outputs, under
gates that select on them. Failing that too, the diagram may grow to its size cap.
"""

from collections import Counter
from collections.abc import Sequence

from selmaint_jax.lowering.deadline import check_deadline
from selmaint_jax.lowering.structure.circuit import ALWAYS, NEVER, NO_NODE, Signal
from selmaint_jax.lowering.structure.conditions import Ask
from selmaint_jax.lowering.structure.diagram import FALSE, TRUE
from selmaint_jax.lowering.structure.ordering import split_into_modules
from selmaint_jax.lowering.structure.parts import Part, children_first, independent_sets, joint_support
from selmaint_jax.lowering.structure.shared import Decided, OrderSearch
from selmaint_jax.lowering.structure.workbench import Workbench

_CONSTANTS = {FALSE: NEVER, TRUE: ALWAYS}
_LOOSE_TIE = 8  # so few are near each other in a diagram, while a condition multiplies all of it


def lower_tied(bench: Workbench, part: Part, asks: Sequence[Ask]) -> Signal:
    top, modules = split_into_modules(part, bench.fixed(asks))
    search, decided = OrderSearch(top, modules, asks, bench.outputs, bench.caps), None
    with bench.attempt():
        decided = search.small()
    if decided is None:
        with bench.attempt():
            if shared := _worth_giving(bench, top, modules, asks):
                return _conditioned(bench, top, shared, asks)
    return _diagram_gates(bench, decided or search.large(), asks)


def _worth_giving(bench: Workbench, top: Part, modules: set[Part], asks: Sequence[Ask]) -> list[Part]:
    """The most used shared modules, just enough to halve the largest tie; none if that takes too many."""
    parts = children_first(top, modules)
    gates = [part for part in parts if part not in modules]
    parents = Counter(child for gate in gates for child in gate.children)
    uses = Counter({top: 1})
    for gate in reversed(gates):
        for child in gate.children:
            uses[child] += uses[gate]
    fixed, count = bench.fixed(asks), len(dict(asks))
    # A module counts once, whatever its size, so all but one of its components are left out.
    for module in modules:
        free = module.support & ~fixed
        fixed |= free & (free - 1)
    tie, chosen = _largest_tie(gates, fixed), []
    if tie <= _LOOSE_TIE:
        return []
    for module in sorted((p for p in parts if p in modules and parents[p] > 1), key=lambda p: -uses[p]):
        count *= max(len(_outputs(bench, module, ask)) for ask in dict(asks).items())
        if count > bench.caps.conditions:
            break
        chosen.append(module)
        fixed |= module.support
        if 2 * _largest_tie(gates, fixed) <= tie:
            return chosen
    return []


def _largest_tie(gates: Sequence[Part], fixed: int) -> int:
    """The most children of one gate that sharing links, or the most components in them apart from `fixed`."""
    largest = 0
    for gate in gates:
        check_deadline()
        for linked in independent_sets(gate.children, fixed):
            if len(linked) > 1:
                largest = max(largest, len(linked), (joint_support(linked) & ~fixed).bit_count())
    return largest


def _outputs(bench: Workbench, module: Part, ask: Ask) -> list[int]:
    """The outputs of a shared module that a threshold tells apart."""
    condition, threshold = ask
    # A rank is not in the unit of thresholds, and the parts above rely on no output being under `least`.
    highest = module.most if module.kind == "rank" else max(threshold, module.least)
    return bench.outputs.of(module, highest, condition)


def _conditioned(bench: Workbench, top: Part, shared: Sequence[Part], asks: Sequence[Ask]) -> Signal:
    """Select on each shared module in turn. The part is monotone in it, so a gate's outcomes ascend."""
    if not shared:
        return bench.signal(top, asks)
    module, highest = shared[0], max(t for _, t in asks)
    cases = {
        c: [(x, bench.conditions.extended(c, module, x)) for x in _outputs(bench, module, (c, highest))]
        for c in dict(asks)
    }
    narrower = [(case, t) for c, t in asks for _, case in cases[c]]
    bench.spend(len(narrower))
    rest = _conditioned(bench, top, shared[1:], narrower)
    event = dict(zip(narrower, rest.events, strict=True))
    selector, test = bench.events(module, [(c, x) for c in cases for x, _ in cases[c]])
    steps = [[(test[c, x], event[case, t]) for x, case in cases[c]] for c, t in asks]
    return bench.builder.gate(selector, rest.node, steps)


def _diagram_gates(bench: Workbench, decided: Decided, asks: Sequence[Ask]) -> Signal:
    """One gate per variable. A variable may hold given modules, so each condition has states of its own."""
    diagram, variables, roots = decided
    pending: dict[int, dict[int, None]] = {c: {} for c, _ in asks}
    for (c, _), f in zip(asks, roots, strict=True):
        if f not in _CONSTANTS:
            pending[c][f] = None
    layers = []
    for position in range(len(variables)):
        layer = {c: {f: diagram.branches(f, position) for f in states} for c, states in pending.items()}
        bench.spend(sum(sum(map(len, states.values())) for states in layer.values()))
        layers.append(layer)
        pending = {
            c: {g: None for steps in states.values() for _, g in steps if g not in _CONSTANTS}
            for c, states in layer.items()
        }
    node, event = NO_NODE, dict.fromkeys(pending, _CONSTANTS)
    for variable, layer in zip(reversed(variables), reversed(layers), strict=True):
        check_deadline()
        tested = {
            c: sorted({t for steps in states.values() for t, _ in steps}) for c, states in layer.items()
        }
        if all(len(thresholds) <= 1 for thresholds in tested.values()):
            continue
        selector, test = bench.events(variable, [(c, t) for c in tested for t in tested[c]])
        wanted = [[(test[c, t], event[c][g]) for t, g in steps] for c in layer for steps in layer[c].values()]
        node, events = bench.builder.gate(selector, node, wanted)
        built = iter(events)
        event = {c: _CONSTANTS | {f: next(built) for f in states} for c, states in layer.items()}
    return Signal(node, tuple(event[c][f] for (c, _), f in zip(asks, roots, strict=True)))

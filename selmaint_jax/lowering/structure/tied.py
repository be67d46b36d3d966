"""Gates for a part that shared components or a network tie together.

A small decision diagram is best, since it reads one variable at a time. Failing that, a few shared modules
may be all that ties the part. Then the rest is lowered once, with events for each of their outputs, under
gates that select on them. Failing that too, the diagram may grow to its size cap.

Plain logic of some size gets a binary diagram from OxiDD. Sums, flows and several thresholds need the
multi-valued one in `diagram.py`.
"""

from collections import Counter
from collections.abc import Sequence

from selmaint_jax.lowering.deadline import check_deadline
from selmaint_jax.lowering.structure.binary_diagram import BinaryDiagram, BinaryOrderSearch
from selmaint_jax.lowering.structure.circuit import Signal
from selmaint_jax.lowering.structure.conditions import Ask
from selmaint_jax.lowering.structure.diagram_gates import binary_gates, diagram_gates
from selmaint_jax.lowering.structure.logic import as_logic
from selmaint_jax.lowering.structure.ordering import split_into_modules
from selmaint_jax.lowering.structure.parts import Part, children_first, independent_sets, joint_support
from selmaint_jax.lowering.structure.shared import Decided, OrderSearch
from selmaint_jax.lowering.structure.size_caps import TooLargeError
from selmaint_jax.lowering.structure.workbench import Workbench

_COMPILED_SIZES = range(30, 2_500)
"""Variables. Fewer do not repay loading OxiDD, and more could overflow the stack that it recurses on."""
_LOOSE_TIE = 8  # so few are near each other in a diagram, while a condition multiplies all of it


def lower_tied(bench: Workbench, part: Part, asks: Sequence[Ask]) -> Signal:
    top, modules = split_into_modules(part, bench.fixed(asks))
    search = _diagram_search(bench, top, modules, asks)
    decided: Decided | BinaryDiagram | None = None
    with bench.attempt():
        decided = search.small()
    if decided is None:
        with bench.attempt():
            if shared := _worth_giving(bench, top, modules, asks):
                return _conditioned(bench, top, shared, asks)
        decided = search.large()
    if decided is None:
        raise TooLargeError(
            f"structure: a module of {top.support.bit_count()} components is tied together by shared "
            f"components or a network, and its decision diagram passes the limit of {search.limit}"
        )
    if isinstance(decided, Decided):
        return diagram_gates(bench, decided, asks)
    return binary_gates(bench, decided, asks[0][0])


def _diagram_search(
    bench: Workbench, top: Part, modules: set[Part], asks: Sequence[Ask]
) -> OrderSearch | BinaryOrderSearch:
    variables = len(modules.intersection(children_first(top, modules)))
    if len(asks) == 1 and variables in _COMPILED_SIZES:
        logic = as_logic(top, modules, asks[0], bench.outputs)
        if logic is not None:
            return BinaryOrderSearch(logic, top, modules, bench.caps)
    return OrderSearch(top, modules, asks, bench.outputs, bench.caps)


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

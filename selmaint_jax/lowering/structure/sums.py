"""Gates that add up independent modules: their outputs, or how many of them meet a threshold."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence

from selmaint_jax.lowering.deadline import check_deadline
from selmaint_jax.lowering.structure.circuit import ALWAYS, NEVER, NO_NODE, CircuitBuilder, Signal
from selmaint_jax.lowering.structure.conditions import Ask
from selmaint_jax.lowering.structure.outputs import Outputs
from selmaint_jax.lowering.structure.parts import Part
from selmaint_jax.lowering.structure.size_caps import TooLargeError
from selmaint_jax.lowering.structure.workbench import Workbench

_SNAP_LEVELS = 20_000  # longer lists of sums cost more than merging thresholds saves


def lower_k_of_n(bench: Workbench, part: Part, asks: Sequence[Ask]) -> Signal:
    k, size = part.detail, len(part.children)
    bench.spend(2 * k * (size - k + 1) * len(asks))
    return at_least(bench.builder, k, size, (bench.signal(child, asks) for child in reversed(part.children)))


def at_least(builder: CircuitBuilder, k: int, size: int, children: Iterable[Signal]) -> Signal:
    """For each ask, that k of `size` independent children meet it. The last child is nearest the top."""
    node, asks = NO_NODE, range(0)
    event: dict[tuple[int, int], int] = {}  # (j, ask): at least j of the children so far meet it
    for seen, selector in enumerate(children, start=1):
        check_deadline()
        asks = range(len(selector.events))
        counts = range(max(1, k - size + seen), min(k, seen) + 1)
        wanted = [(j, ask) for j in counts for ask in asks]
        steps = [
            (
                (ALWAYS, event.get((j, ask), NEVER)),
                (selector.events[ask], event[j - 1, ask] if j > 1 else ALWAYS),
            )
            for j, ask in wanted
        ]
        node, events = builder.gate(selector.node, node, steps)
        event = dict(zip(wanted, events, strict=True))
    return Signal(node, tuple(event[k, ask] for ask in asks))


def lower_sum(bench: Workbench, modules: Sequence[Part], asks: Sequence[Ask]) -> Signal:
    """A convolution, one module at a time, over what each leaves for the later ones to supply.

    `asks` are distinct and ascending.
    """
    free = ~bench.fixed(asks)
    # The last module's outputs need not be listed, so the largest goes there.
    *selectors, last = sorted(modules, key=lambda m: ((m.support & free).bit_count(), -m.most))
    highest = dict(asks)
    reachable = {c: _later_sums(bench.outputs, [*selectors[1:], last], t, c) for c, t in highest.items()}
    most = {c: sum(bench.outputs.most(module, c) for module in modules) for c in highest}
    needed, stages = asks, []
    for position, module in enumerate(selectors):
        outputs = {c: bench.outputs.of(module, highest[c], c) for c in dict(needed)}
        most = {c: most[c] - bench.outputs.most(module, c) for c in outputs}
        bench.spend(sum(len(outputs[c]) for c, _ in needed))
        left = [[(c, _raised(t - x, reachable[c][position], most[c])) for x in outputs[c]] for c, t in needed]
        stages.append((module, outputs, needed, left))
        needed = sorted({(c, t) for row in left for c, t in row if 0 < t <= most[c]})
    signal = bench.signal(last, needed)
    for module, outputs, answered, left in reversed(stages):
        check_deadline()
        event = {(c, 0): ALWAYS for c in outputs} | dict(zip(needed, signal.events, strict=True))
        selector, test = bench.events(module, [(c, x) for c in outputs for x in outputs[c]])
        tests = {c: [test[c, x] for x in outputs[c]] for c in outputs}
        steps = [
            [(a, event.get(ask, NEVER)) for a, ask in zip(tests[c], row, strict=True)]
            for (c, _), row in zip(answered, left, strict=True)
        ]
        signal, needed = bench.builder.gate(selector, signal.node, steps), answered
    return signal


def _later_sums(
    outputs: Outputs, modules: Sequence[Part], highest: int, condition: int
) -> list[list[int] | None]:
    """What the modules from each position on can add up to, while that is short enough to list."""
    sums: list[list[int] | None] = [None] * len(modules)
    found = [0]
    for position in reversed(range(len(modules))):
        try:
            found = sorted(outputs.sums(found, outputs.of(modules[position], highest, condition), highest))
        except TooLargeError:
            break
        sums[position] = found
        if len(found) > _SNAP_LEVELS:
            break
    return sums


def _raised(threshold: int, sums: list[int] | None, most: int) -> int:
    """The least reachable sum that meets the threshold, so that equivalent thresholds become one."""
    if threshold <= 0:
        return 0
    if sums is None or threshold > most:
        return threshold
    position = bisect_left(sums, threshold)
    return sums[position] if position < len(sums) else most + 1

"""The independent modules inside a part with shared components, and orders worth trying for them."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby

import numpy as np

from selmaint_jax.lowering.deadline import check_deadline
from selmaint_jax.lowering.structure.parts import Part, children_first, compose

_MOST_TIER_PASSES = 20_000  # some 0.2 s; beyond it, several variables are taken out at once


def split_into_modules(top: Part, fixed: int = 0) -> tuple[Part, set[Part]]:
    """Rewrite `top` over its largest independent modules, which become the diagram's variables.

    A part is a module if everything below it is visited only while it is first being visited (Dutuit and
    Rauzy, 1996). A gate's private modules are gathered into one. A part whose components are all in `fixed`
    is a constant: it ties nothing together, and is no variable.
    """
    entered: dict[Part, int] = {}
    left: dict[Part, int] = {}
    last_seen: dict[Part, int] = {}
    parents: Counter[Part] = Counter()
    clock = 0

    def varying(part: Part) -> Sequence[Part]:
        return [child for child in part.children if child.support & ~fixed]

    def visit(part: Part) -> None:
        nonlocal clock
        clock += 1
        if part not in entered:
            entered[part] = clock
            for child in varying(part):
                parents[child] += 1
                visit(child)
            clock += 1
            left[part] = clock
        last_seen[part] = clock

    visit(top)
    modules: set[Part] = set()
    span: dict[Part, tuple[int, int]] = {}
    rewritten: dict[Part, Part] = {}
    for part in left:  # children first
        below = [span[child] for child in varying(part)] or [(entered[part], left[part])]
        first, last = min(s[0] for s in below), max(s[1] for s in below)
        span[part] = (min(first, entered[part]), max(last, last_seen[part]))
        if part is not top and entered[part] <= first and last <= left[part]:
            modules.add(part)
            rewritten[part] = part
            continue
        children = [rewritten.get(child, child) for child in part.children]
        private = [child for child in part.children if child in modules and parents[child] == 1]
        if part.kind in ("min", "max", "sum") and len(private) > 1:
            gathered, taken = compose(part.kind, private), set(private)
            modules.add(gathered)
            children = [gathered, *(child for child in children if child not in taken)]
        rewritten[part] = Part(part.kind, tuple(children), part.detail, part.support, part.most, part.least)
    return rewritten[top], modules


def candidate_orders(top: Part, modules: set[Part]) -> Iterator[list[Part]]:
    """No one order suits every structure, and a bad one is exponentially worse."""
    as_written = _depth_first(top, modules, list)
    yield [part for part in as_written if part in modules]
    variables = [child for child, _ in groupby(top.children) if child in modules]
    if top.kind == "flow" and len(variables) == len(modules) == len(set(variables)):
        return  # only the network ties its edges, and their order was searched for
    arrangements: list[Callable[[Sequence[Part]], Sequence[Part]]] = [
        lambda children: sorted(children, key=lambda child: -child.support.bit_count()),
        lambda children: sorted(children, key=lambda child: child.support.bit_count()),
        lambda children: children[::-1],
    ]
    for arrange in arrangements:
        yield [part for part in _depth_first(top, modules, arrange) if part in modules]
    yield [part for part in _pulled_together(as_written, modules) if part in modules]


def orders_for_logic(top: Part, modules: set[Part]) -> Iterator[list[Part]]:
    """For large fault trees. On those, the first makes far fewer nodes that are discarded later."""
    parts = children_first(top, modules)
    yield _heaviest_first(parts, modules)
    parents = Counter(child for part in parts if part not in modules for child in part.children)
    most_shared = _depth_first(top, modules, lambda children: sorted(children, key=lambda c: -parents[c]))
    yield [part for part in _pulled_together(most_shared, modules) if part in modules]
    yield from candidate_orders(top, modules)


def _heaviest_first(parts: list[Part], modules: set[Part]) -> list[Part]:
    """Share a weight down from the top, take out the variable that gets most, and repeat (Minato, 1990)."""
    index, height = {part: i for i, part in enumerate(parts)}, dict.fromkeys(parts, 0)
    links: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for gate in (part for part in parts if part not in modules):
        height[gate] = 1 + max(height[child] for child in gate.children)
        links[height[gate]] += ((index[gate], index[child]) for child in gate.children)
    tiers = [np.array(links[level]).T for level in sorted(links)]
    left = np.array([part in modules for part in parts])
    at_once, order = 1 + left.sum() * len(tiers) // _MOST_TIER_PASSES, list[int]()
    while left.any():
        check_deadline()
        open_inputs, weight = left.astype(float), np.zeros(len(parts))
        for gates, children in tiers:
            np.add.at(open_inputs, gates, np.minimum(open_inputs[children], 1))
        weight[-1] = 1
        for gates, children in reversed(tiers):
            np.add.at(weight, children, weight[gates] / np.maximum(open_inputs[gates], 1))
        candidates = np.flatnonzero(left)
        taken = candidates[np.argsort(-weight[candidates], kind="stable")[:at_once]]
        left[taken] = False
        order += taken.tolist()
    return [parts[i] for i in order]


def _depth_first(
    top: Part, modules: set[Part], arrange: Callable[[Sequence[Part]], Sequence[Part]]
) -> list[Part]:
    order: dict[Part, None] = {}
    stack = [top]
    while stack:
        part = stack.pop()
        if part in order:
            continue
        order[part] = None
        if part not in modules:
            stack += reversed(part.children if part.kind == "flow" else arrange(part.children))
    return list(order)


def _pulled_together(parts: list[Part], modules: set[Part]) -> list[Part]:
    """Move each part toward the centre of the gates it touches (Aloul, Markov and Sakallah, 2003)."""
    index = {part: i for i, part in enumerate(parts)}
    gates = [(part, *part.children) for part in parts if part not in modules]
    gate, member = np.array([(g, index[part]) for g, members in enumerate(gates) for part in members]).T
    share = 1 / np.bincount(gate)[gate]
    order, weight = np.arange(len(parts)), np.bincount(member, share)
    for _ in range(30):
        check_deadline()
        centres = np.bincount(gate, np.argsort(order)[member] * share)
        pull = np.bincount(member, centres[gate] * share) / weight
        order = order[np.argsort(pull[order], kind="stable")]
    return [parts[i] for i in order]

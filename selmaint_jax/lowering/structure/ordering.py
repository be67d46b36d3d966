"""The independent modules inside a part with shared components, and orders worth trying for them."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby

from selmaint_jax.lowering.deadline import check_deadline
from selmaint_jax.lowering.structure.parts import Part, compose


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
        return [child for child in part.children if child.support & ~fixed] if fixed else part.children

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
    gates = [(part, *part.children) for part in parts if part not in modules]
    for _ in range(30):
        check_deadline()
        place = {part: i for i, part in enumerate(parts)}
        pull, weight = dict.fromkeys(parts, 0.0), dict.fromkeys(parts, 0.0)
        for gate in gates:
            centre = sum(place[part] for part in gate) / len(gate)
            for part in gate:
                pull[part] += centre / len(gate)
                weight[part] += 1 / len(gate)
        parts = sorted(parts, key={part: pull[part] / weight[part] for part in parts}.__getitem__)
    return parts

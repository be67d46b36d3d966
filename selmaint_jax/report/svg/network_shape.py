"""A network as a single-line diagram: each junction is a bar, and each edge a level wire between two bars."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate, pairwise

from selmaint_jax.model import Edge, Network
from selmaint_jax.report.layout.wrapping import shortened
from selmaint_jax.report.svg.shapes import LEAD, Shape, in_line, label, width_of, wire, word

_MARGIN = 2 * LEAD + 2  # room for an arrowhead
_NAME_HEIGHT = 16
_Span = tuple[int, int]


def junctions_in_order(network: Network) -> list[str]:
    """Outwards from the source, with the sink last."""
    near = defaultdict(list)
    for edge in network.edges:
        near[edge.from_].append(edge.to)
        near[edge.to].append(edge.from_)
    order, seen = [network.source], {network.source, network.sink}
    for junction in order:
        fresh = [other for other in dict.fromkeys(near[junction]) if other not in seen]
        order += fresh
        seen.update(fresh)
    return [*order, *(junction for junction in near if junction not in seen), network.sink]


def edge_shape(edge: Edge, member: Shape) -> Shape:
    """One edge on its own, for a network too large to draw whole."""
    return in_line([word(edge.from_), member, word(f"\u25b8{edge.to}" if edge.directed else edge.to)])


def network_shape(network: Network, members: Sequence[Shape]) -> Shape:
    names = junctions_in_order(network)
    column = {name: index for index, name in enumerate(names)}
    spans = [_span(column[edge.from_], column[edge.to]) for edge in network.edges]
    rows = _rows(spans)

    half_names = [width_of(shortened(name)) / 2 + 2 for name in names]
    gaps = [max(_MARGIN, a + b) for a, b in pairwise(half_names)]
    homes = [max(range(*span), key=lambda gap: spans.count((gap, gap + 1))) for span in spans]
    for home, member in zip(homes, members, strict=True):
        gaps[home] = max(gaps[home], member.width + 2 * max(_MARGIN, *half_names[home : home + 2]))
    xs = list(accumulate(gaps, initial=half_names[0]))

    ys, bottom = {}, 0.0
    for row in sorted({0, *rows}):
        held = [member for member, own in zip(members, rows, strict=True) if own == row]
        ys[row] = bottom + max([_NAME_HEIGHT + LEAD, *(member.port for member in held)])
        bottom = ys[row] + max([0, *(member.height - member.port for member in held)]) + LEAD

    width = xs[-1] + half_names[-1]
    parts = [wire(f"M0 {ys[0]:g}H{xs[0]:g}M{xs[-1]:g} {ys[0]:g}H{width:g}")]
    joints = defaultdict(list, {0: [ys[0]], len(names) - 1: [ys[0]]})
    for edge, member, (left, right), row, home in zip(
        network.edges, members, spans, rows, homes, strict=True
    ):
        x, y = xs[home] + (gaps[home] - member.width) / 2, ys[row]
        parts += [
            wire(f"M{xs[left]:g} {y:g}H{x:g}m{member.width:g} 0H{xs[right]:g}"),
            member.at(x, y - member.port),
        ]
        if edge.directed:
            rightwards = column[edge.to] == right
            start, length = (x + member.width + 3, 7) if rightwards else (x - 3, -7)
            parts.append(wire(f"M{start:g} {y - 4:g}l{length} 4l{-length} 4z", "arrow"))
        joints[left].append(y)
        joints[right].append(y)
    for index, heights in joints.items():
        x, top = xs[index], min(heights)
        parts.append(wire(f"M{x:g} {top:g}V{max(heights):g}", "bar"))
        parts += (f'<circle cx="{x:g}" cy="{y:g}" r="3"/>' for y in sorted(set(heights)))
        parts.append(label(x, top - 7, shortened(names[index]), "junction"))
    return Shape(width, bottom - LEAD, ys[0], "".join(parts))


def _span(first: int, second: int) -> _Span:
    return min(first, second), max(first, second)


def _rows(spans: Sequence[_Span]) -> list[int]:
    """Short edges lie on row 0. Each longer one passes above or below, wherever it crosses fewer others."""
    rows = [0] * len(spans)
    placed: list[tuple[int, int, int]] = []
    for index in sorted(range(len(spans)), key=lambda i: spans[i][1] - spans[i][0]):
        left, right = spans[index]
        overlapping = [(a, b, row) for a, b, row in placed if a < right and left < b]
        sides = []
        for side in (-1, 1):
            crossings = sum(row * side > 0 and (a < left or b > right) for a, b, row in overlapping)
            sides.append((crossings, max((row * side for _, _, row in overlapping), default=-1) + 1, side))
        _, distance, side = min(sides)
        rows[index] = side * max(distance, bool(overlapping))
        placed.append((left, right, rows[index]))
    return rows

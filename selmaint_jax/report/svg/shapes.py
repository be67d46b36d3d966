"""The pieces of a block diagram, as SVG fragments that know their size. Lengths are CSS pixels."""

import textwrap
from collections.abc import Sequence
from typing import NamedTuple

from selmaint_jax.errors import printable
from selmaint_jax.report.layout.markup import escaped
from selmaint_jax.report.layout.wrapping import shortened, text_width

LEAD = 7  # the wire on each side of a piece
SPACING = 4
CHARACTER = 6.1  # the diagram's font is monospace, so widths are known without measuring
_LINE = 12
_LINE_CHARACTERS = 22
_MOST_LINES = 3
_PIVOT, _ARM, _SWITCH = 3, 22, 34  # where a switch's arm starts and ends, and the room for it with a number


class Shape(NamedTuple):
    """The flow enters on the left and leaves on the right, both at height `port`."""

    width: float
    height: float
    port: float
    svg: str

    def at(self, x: float, y: float) -> str:
        return f'<g transform="translate({x:g} {y:g})">{self.svg}</g>'


def wire(path: str, style: str = "wire") -> str:
    return f'<path class="{style}" d="{path}"/>'


def label(x: float, y: float, text: str, style: str = "") -> str:
    return f'<text x="{x:g}" y="{y:g}" class="{style}">{escaped(text)}</text>'


def width_of(text: str) -> float:
    return round(CHARACTER * text_width(printable(text)), 1)


def box(name: str, style: str, tip: str, detail: str = "") -> Shape:
    lines = textwrap.wrap(shortened(name, _LINE_CHARACTERS * _MOST_LINES), _LINE_CHARACTERS) or [""]
    details = [shortened(detail)] if detail else []
    width, height = max(map(width_of, lines + details)) + 10, _LINE * len(lines + details) + 6
    texts = [
        label(width / 2, _LINE * (row + 1), line, "detail" if row >= len(lines) else "")
        for row, line in enumerate(lines + details)
    ]
    rectangle = f'<rect width="{width:g}" height="{height:g}" rx="2"/>'
    svg = f'<g class="box {style}"><title>{escaped(tip)}</title>{rectangle}{"".join(texts)}</g>'
    return Shape(width, height, height / 2, svg)


def word(text: str) -> Shape:
    text = shortened(text)
    width = width_of(text) + 6
    return Shape(width, _LINE + 2, _LINE / 2 + 1, label(width / 2, _LINE - 2, text, "junction"))


def in_line(members: Sequence[Shape]) -> Shape:
    """Members one after another, their ports level."""
    port = max(member.port for member in members)
    parts, x = [], 0.0
    for index, member in enumerate(members):
        if index:
            parts.append(wire(f"M{x:g} {port:g}h{2 * LEAD}"))
            x += 2 * LEAD
        parts.append(member.at(x, port - member.port))
        x += member.width
    return Shape(x, port + max(m.height - m.port for m in members), port, "".join(parts))


def stacked(members: Sequence[Shape], caption: str = "") -> Shape:
    """Members side by side between two bars."""
    width = max(width_of(caption), *(member.width for member in members)) + 2 * LEAD
    parts, ports, y = [], [], float(_LINE + 2 if caption else 0)
    for member in members:
        lead = (width - member.width) / 2
        ports.append(y + member.port)
        parts += [wire(f"M0 {ports[-1]:g}h{lead:g}m{member.width:g} 0h{lead:g}"), member.at(lead, y)]
        y += member.height + SPACING
    parts.append(wire(f"M0 {ports[0]:g}V{ports[-1]:g}M{width:g} {ports[0]:g}V{ports[-1]:g}"))
    if caption:
        parts.append(label(width / 2, _LINE - 2, caption, "rule"))
    return Shape(width, y - SPACING, (ports[0] + ports[-1]) / 2, "".join(parts))


def switched(members: Sequence[Shape], caption: str) -> Shape:
    """Members behind a selector switch, numbered in the order in which it turns to them."""
    width = max(width_of(caption), _SWITCH + max(member.width for member in members)) + 2 * LEAD
    parts, ports, y = [label(width / 2, _LINE - 2, caption, "rule")], [], float(_LINE + 2)
    for number, member in enumerate(members, start=1):
        start = _SWITCH + (width - _SWITCH - member.width) / 2
        ports.append(port := y + member.port)
        parts += [
            wire(f"M{_ARM} {port:g}H{start:g}m{member.width:g} 0H{width:g}"),
            _contact(_ARM, port),
            label(_SWITCH - 2, port - 2, str(number), "rule"),
            member.at(start, y),
        ]
        y += member.height + SPACING
    middle = (ports[0] + ports[-1]) / 2
    parts += [
        wire(f"M0 {middle:g}h{_PIVOT}L{_ARM} {ports[0]:g}M{width:g} {ports[0]:g}V{ports[-1]:g}"),
        _contact(_PIVOT, middle),
    ]
    return Shape(width, y - SPACING, middle, "".join(parts))


def _contact(x: float, y: float) -> str:
    return f'<circle class="contact" cx="{x:g}" cy="{y:g}" r="2"/>'


def framed(inside: Shape, caption: str, *, wired: bool) -> Shape:
    """A captioned outline. The flow runs through what is inside if `wired`, else to the outline."""
    caption = shortened(caption, 40)
    width = max(inside.width, width_of(caption)) + 2 * LEAD
    left, top = (width - inside.width) / 2, _LINE + 2 * SPACING
    height = top + inside.height + LEAD
    port = top + inside.port if wired else height / 2
    svg = (
        f'<rect class="{"frame" if wired else "group"}" width="{width:g}" height="{height:g}" rx="4"/>'
        + label(width / 2, _LINE + 1, caption, "rule")
        + (wire(f"M0 {port:g}h{left:g}m{inside.width:g} 0h{left:g}") if wired else "")
        + inside.at(left, top)
    )
    return Shape(width, height, port, svg)


def grid(members: Sequence[Shape], columns: int) -> Shape:
    """Members in equal cells, with no wires."""
    across = max(member.width for member in members) + SPACING
    down = max(member.height for member in members) + SPACING
    svg = "".join(m.at(i % columns * across, i // columns * down) for i, m in enumerate(members))
    height = -(-len(members) // columns) * down - SPACING
    return Shape(min(columns, len(members)) * across - SPACING, height, height / 2, svg)


def as_svg(shape: Shape, zoom: float = 1.0) -> str:
    width, height = shape.width + 4, shape.height + 4
    size = f'width="{width * zoom:g}" height="{height * zoom:g}"'
    return f'<svg {size} viewBox="-2 -2 {width:g} {height:g}">{shape.svg}</svg>'

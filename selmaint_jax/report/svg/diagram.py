"""The block diagram of a whole system, on sheets that fit a printed page at full text size.

Whatever is too large for its place, and any block used more than once, gets a sheet of its own and
leaves a box that points there. So the drawing grows with the problem's text, never with its expansion.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from graphlib import TopologicalSorter

from selmaint_jax.model import Best, KOfN, Network, Node, Parallel, Problem, Series, Standby
from selmaint_jax.model.structure import bottom_up, children, take_last
from selmaint_jax.report.svg import shapes
from selmaint_jax.report.svg.component_boxes import ComponentBox, component_boxes
from selmaint_jax.report.svg.network_shape import edge_shape, network_shape
from selmaint_jax.report.svg.shapes import LEAD, Shape

PAGE_WIDTH = 700
_MOST_WIDTH = PAGE_WIDTH - 80  # of one piece: a row also holds its continuation marks
_MOST_HEIGHT = 560  # leaves space for a caption on a printed page
_MOST_STACKED = 10  # more single boxes than this form a grid
_GRID_CELL_HEIGHT = 45  # anything as tall is more than a single box
_MOST_EDGE_HEIGHT = 130  # a taller block on a network's edge gets a sheet of its own
_MOST_EDGES = 60  # a larger network is unreadable as a graph
_MOST_ZOOM = 1.3  # for a system that fits on one row
_MOST_DETAILED = 150  # components; with more, boxes hold only names


@dataclass(frozen=True)
class Sheet:
    title: str
    rule: str  # how the rows combine, where no wire shows it
    rows: list[str]  # SVG


@dataclass(frozen=True)
class _Oversize:
    """A gate that is too large for one piece, as the rows of a sheet of its own."""

    rule: str
    rows: list[Shape]


def diagram(problem: Problem, plan: Mapping[str, str]) -> list[Sheet]:
    """The system's sheet, then those it points to. A fleet's units are alike, so one stands for all."""
    return _Drawing(problem, component_boxes(problem, plan)).sheets


def legend(sheets: Sequence[Sheet]) -> list[tuple[str, str]]:
    """A sample in SVG, and its meaning, for each kind of box that the sheets use."""
    kinds = [
        (_marked("A", failed, maintained), _style(failed, maintained), meaning)
        for failed, maintained, meaning in (
            (False, False, "left as it is"),
            (False, True, "maintained"),
            (True, True, "failed, and maintained"),
            (True, False, "failed, and left so"),
        )
    ]
    if any(' repeated">' in row for sheet in sheets for row in sheet.rows):
        kinds.append(("A", "repeated", "one component, drawn in several places"))
    return [(shapes.as_svg(shapes.box(name, style, meaning)), meaning) for name, style, meaning in kinds]


def _marked(name: str, failed: bool, maintained: bool) -> str:
    """Marks that survive a black-and-white printer."""
    return "\u00d7" * failed + "\u25cf" * maintained + " " * (failed or maintained) + name


def _style(failed: bool, maintained: bool) -> str:
    return " ".join(["failed"] * failed + ["maintained"] * maintained)


def _fits(shape: Shape) -> bool:
    return shape.width <= _MOST_WIDTH and shape.height <= _MOST_HEIGHT


class _Drawing:
    def __init__(self, problem: Problem, boxes: Mapping[str, ComponentBox]) -> None:
        self._problem, self._boxes = problem, boxes
        self._blocks: dict[str, Shape] = {}
        self._parts = 0
        self.sheets: list[Sheet] = []
        names = {
            key: [n for n in bottom_up(node) if isinstance(n, str)] for key, node in problem.blocks.items()
        }
        top = [node for node in bottom_up(problem.structure) if isinstance(node, str)]
        self._uses = Counter(top + [name for used in names.values() for name in used])
        needs = {key: [name for name in used if name in names] for key, used in names.items()}
        for key in TopologicalSorter(needs).static_order():
            self._blocks[key] = self._block(key)
        self._add_sheet("System", self._draw(problem.structure))
        self.sheets.insert(0, self.sheets.pop())
        if outside := [self._leaf(name) for name in boxes if not self._uses[name]]:
            self._add_sheet(
                "Outside the structure", _Oversize("these act only through dependencies", outside)
            )

    def _block(self, name: str) -> Shape:
        drawn = self._draw(self._problem.blocks[name])
        if isinstance(drawn, Shape) and self._uses[name] == 1:
            inline = shapes.framed(drawn, name, wired=True)
            if _fits(inline):
                return inline
        self._add_sheet(f"Block {name}", drawn)
        return shapes.box(name, "pointer", f"Block {name}, drawn on its own", "see block")

    def _part(self, drawn: Shape | _Oversize) -> Shape:
        self._parts += 1
        self._add_sheet(title := f"Part {self._parts}", drawn)
        return shapes.box(title, "pointer", f"{title}, drawn on its own", "see part")

    def _add_sheet(self, title: str, drawn: Shape | _Oversize) -> None:
        rule, rows = ("", _series_rows([drawn])) if isinstance(drawn, Shape) else (drawn.rule, drawn.rows)
        room = min(PAGE_WIDTH / rows[0].width, _MOST_HEIGHT / rows[0].height)
        zoom = max(1.0, min(_MOST_ZOOM, room)) if title == "System" and len(rows) == 1 else 1.0
        self.sheets.append(Sheet(title, rule, [shapes.as_svg(row, zoom) for row in rows]))

    def _draw(self, root: Node) -> Shape | _Oversize:
        stack: list[Shape | _Oversize] = []
        for node in bottom_up(root):
            if isinstance(node, str):
                stack.append(self._blocks[node] if node in self._blocks else self._leaf(node))
            else:
                drawn = take_last(stack, len(children(node)))
                stack.append(self._gate(node, [d if isinstance(d, Shape) else self._part(d) for d in drawn]))
        return stack[0]

    def _leaf(self, name: str) -> Shape:
        failed, maintained, tip, detail = self._boxes[name]
        style = _style(failed, maintained) + " repeated" * (self._uses[name] > 1)
        detail = detail if len(self._boxes) <= _MOST_DETAILED else ""
        return shapes.box(_marked(name, failed, maintained), style, f"{name}: {tip}", detail)

    def _gate(self, node: Node, members: list[Shape]) -> Shape | _Oversize:
        if isinstance(node, Network):
            return self._network(node, node.by_edge(members, Shape(0, 0, 0, "")))
        if len(members) == 1:
            return members[0]
        if isinstance(node, Series):
            line = shapes.in_line(members)
            return line if _fits(line) else _Oversize("", _series_rows(members))
        if isinstance(node, Standby):
            caption = "standby" if node.switch == 1 else f"standby, switch {node.switch:.12g}"
            return shapes.switched(members, caption)
        if not isinstance(node, Parallel | Best | KOfN):
            raise NotImplementedError(f"no drawing is known for a {type(node).__name__} gate")
        return self._side_by_side(node, members)

    def _side_by_side(self, node: Parallel | Best | KOfN, members: list[Shape]) -> Shape | _Oversize:
        if isinstance(node, KOfN):
            caption = f"{node.k} of {len(members)}"
        else:
            caption = f"best of {len(members)}" if isinstance(node, Best) else f"{len(members)} in parallel"
        members = [m if m.width + 2 * LEAD <= _MOST_WIDTH else self._part(m) for m in members]
        if len(members) > _MOST_STACKED and max(member.height for member in members) < _GRID_CELL_HEIGHT:
            widest = max(member.width for member in members) + shapes.SPACING
            columns = min(math.ceil(len(members) / _MOST_STACKED), int((_MOST_WIDTH - 2 * LEAD) // widest))
            group = shapes.framed(shapes.grid(members, max(1, columns)), caption, wired=False)
            if columns > 1 and _fits(group):
                return group
        group = shapes.stacked(members, "" if isinstance(node, Parallel) else caption)
        return group if _fits(group) else _Oversize(caption, [_series_rows([m])[0] for m in members])

    def _network(self, node: Network, members: list[Shape]) -> Shape | _Oversize:
        members = [
            m if m.width <= _MOST_WIDTH / 3 and m.height <= _MOST_EDGE_HEIGHT else self._part(m)
            for m in members
        ]
        rule = f"network from {node.source} to {node.sink}"
        if len(members) <= _MOST_EDGES and all(edge.from_ != edge.to for edge in node.edges):
            whole = network_shape(node, members)
            if _fits(whole):
                return whole
            if whole.width <= 1.25 * PAGE_WIDTH and whole.height <= 1.5 * _MOST_HEIGHT:
                return _Oversize(rule, [whole])
        return _Oversize(f"{rule}, edge by edge", list(map(edge_shape, node.edges, members)))


def _series_rows(members: Sequence[Shape]) -> list[Shape]:
    """A line broken into rows. A number at a row's end says where it goes on."""
    rows: list[list[Shape]] = [[]]
    width = 0.0
    for member in members:
        if rows[-1] and width + member.width > _MOST_WIDTH:
            rows.append([])
            width = 0
        rows[-1].append(member)
        width += member.width + 2 * LEAD
    end = Shape(0, 0, 0, "")
    marks = [end, *(shapes.word(str(number)) for number in range(1, len(rows))), end]
    return [shapes.in_line([marks[i], *row, marks[i + 1]]) for i, row in enumerate(rows)]

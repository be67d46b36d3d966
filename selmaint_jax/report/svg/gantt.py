"""A schedule as a Gantt chart in SVG. It carries its own styles, since a notebook has no style sheet."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from selmaint_jax.evaluator.evaluation import Evaluation
from selmaint_jax.model import Problem
from selmaint_jax.model.crews import Job
from selmaint_jax.report.layout.blocks import Picture, View
from selmaint_jax.report.layout.markup import escaped
from selmaint_jax.report.layout.wrapping import shortened
from selmaint_jax.report.svg.shapes import CHARACTER, width_of
from selmaint_jax.report.words.measures import Measures, fixed_break
from selmaint_jax.report.words.members import Member, members_of
from selmaint_jax.report.words.wording import amount

# Pale enough to write on. The last is for the rarest actions together.
_FILLS = ("#a8cbf0", "#f8c794", "#b3dfb0", "#dcc3ee", "#f3e79b", "#f4b6c2", "#d9dce1")
_WIDTH, _MARGIN, _AXIS = 720, 14, 30
_ROWS_PER_PICTURE = 36  # a picture cannot break across printed pages, and each repeats the axis
_FEW_MEMBERS = 12  # their bars have two lines: the component, and the action
_TALL_ROW, _LOW_ROW = 32, 18
_MOST_TICKS = 12
_LEAST_LETTERS = 8  # a name cut shorter is like too many others
_STYLE = "font:10px 'DejaVu Sans Mono',Menlo,Consolas,monospace;background:#fff;max-width:100%;height:auto"


class Palette(NamedTuple):
    """A colour for each of the commonest actions."""

    fills: dict[str, str]
    has_others: bool

    @classmethod
    def of(cls, schedule: Sequence[Job]) -> "Palette":
        actions = [action for action, _ in Counter(job["action"] for job in schedule).most_common()]
        return cls(dict(zip(actions, _FILLS[:-1], strict=False)), len(actions) >= len(_FILLS))

    def fill(self, job: Job) -> str:
        return self.fills.get(job["action"], _FILLS[-1])

    @property
    def legend(self) -> list[tuple[str, str]]:
        named = [(shortened(action), fill) for action, fill in self.fills.items()]
        return named + ([("other actions", _FILLS[-1])] if self.has_others else [])


class _Scale(NamedTuple):
    """From times between `first` and `last` to pixels, starting at `left`."""

    left: float
    first: float  # below 0 only if a start was set so by hand
    last: float

    def x(self, time: float) -> float:
        share = (time - self.first) / (self.last - self.first)
        return round(self.left + share * (_WIDTH - _MARGIN - self.left), 1)

    def ticks(self) -> list[float]:
        least = (self.last - self.first) / _MOST_TICKS
        power = 10.0 ** math.floor(math.log10(least))
        step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
        return [step * i for i in range(math.ceil(self.first / step), int(self.last / step + 1e-9) + 1)]


def bar_label(text: str, letters: int) -> str:
    """As much of a name as fits, or nothing where too little would."""
    fitting = (shortened(text, most) for most in range(min(letters, len(text)), _LEAST_LETTERS - 1, -1))
    return next((label for label in (text, *fitting) if width_of(label) <= letters * CHARACTER + 0.1), "")


def gantt_view(scores: Evaluation, problem: Problem | None) -> View:
    jobs = scores.schedule
    if not jobs:
        return []
    members, palette, end = members_of(jobs), Palette.of(jobs), fixed_break(problem)
    last = max(job["end"] for job in jobs)
    if end is not None and end > 3 * last:
        end = None  # so distant an end would squeeze the work into a corner
    left = max(width_of(shortened(member.name)) for member in members) + _MARGIN
    scale = _Scale(left, min(0.0, *(job["start"] for job in jobs)), max(last, end or 0.0) or 1.0)
    setup = problem.break_.setup.time if problem else 0.0
    measures = Measures.of(problem)
    height = _TALL_ROW if len(members) <= _FEW_MEMBERS else _LOW_ROW
    pictures = math.ceil(len(members) / _ROWS_PER_PICTURE)
    rows = math.ceil(len(members) / pictures)
    charts = [
        _chart(members[start : start + rows], scale, palette, height, setup, end, measures)
        for start in range(0, len(members), rows)
    ]
    return [Picture(html) for html in (_legend(palette) + charts[0], *charts[1:])]


def _text(x: float, y: float, text: str, anchor: str = "middle", fill: str = "#111827") -> str:
    return f'<text x="{x:g}" y="{y:g}" text-anchor="{anchor}" fill="{fill}">{escaped(text)}</text>'


def _legend(palette: Palette) -> str:
    swatch = (
        '<span style="display:inline-block;width:14px;height:10px;margin-right:4px;background:{}"></span>'
    )
    entries = (f"{swatch.format(fill)}{escaped(name)}" for name, fill in palette.legend)
    return f'<p style="font-size:12px">{" &emsp;".join(entries)}</p>'


def _chart(
    members: Sequence[Member],
    scale: _Scale,
    palette: Palette,
    height: int,
    setup: float,
    end: float | None,
    measures: Measures,
) -> str:
    bottom, parts = _AXIS + height * len(members), []
    if setup:
        box = (
            f'x="{scale.x(0)}" y="{_AXIS}" width="{scale.x(setup) - scale.x(0):g}" height="{bottom - _AXIS}"'
        )
        parts += [f'<rect {box} fill="#f0f1f3"/>', _text(scale.x(0), 10, "set-up", "start", "#4b5563")]
    for tick in scale.ticks():
        parts.append(f'<path d="M{scale.x(tick)} {_AXIS - 3}V{bottom}" stroke="#e5e7eb"/>')
        parts.append(_text(scale.x(tick), _AXIS - 6, amount(tick), fill="#4b5563"))
    for row, member in enumerate(members):
        top = _AXIS + row * height
        if row == 0 or member.crew != members[row - 1].crew:
            parts.append(f'<path d="M0 {top}H{_WIDTH - _MARGIN}" stroke="#9ca3af"/>')
        parts.append(_text(scale.left - 6, top + height / 2 + 3.5, shortened(member.name), "end"))
        parts += (_bar(job, scale, palette, top + 2, height - 4) for job in member.jobs)
    if end is not None:
        parts.append(
            f'<path d="M{scale.x(end)} {_AXIS - 3}V{bottom}" stroke="#b91c1c" stroke-dasharray="4 3"/>'
        )
        parts.append(_text(scale.x(end), 10, f"break ends at {measures.time(end)}", "end", "#b91c1c"))
    size = f'width="{_WIDTH}" height="{bottom + 4}" viewBox="0 0 {_WIDTH} {bottom + 4}"'
    return f'<svg {size} role="img" aria-label="Gantt chart" style="{_STYLE}">{"".join(parts)}</svg>'


def _bar(job: Job, scale: _Scale, palette: Palette, top: float, height: float) -> str:
    left, width = scale.x(job["start"]), max(1.5, scale.x(job["end"]) - scale.x(job["start"]))
    letters = int((width - 2) / CHARACTER)
    lines = [job["component"], job["action"]] if height > _LOW_ROW else [job["component"]]
    first = top + height / 2 + 3.5 - 6 * (len(lines) - 1)
    labels = [bar_label(line, letters) for line in lines]
    texts = [_text(left + width / 2, first + 12 * i, label) for i, label in enumerate(labels) if label]
    tip = f"{job['component']}: {job['action']}, {amount(job['start'])} to {amount(job['end'])}"
    # Slightly clear, so that jobs that were made to overlap show through each other.
    paint = f'fill="{palette.fill(job)}" fill-opacity=".85" stroke="#4b5563" stroke-width=".6"'
    box = f'<rect x="{left:g}" y="{top:g}" width="{width:g}" height="{height:g}" rx="2" {paint}/>'
    return f'<g class="job"><title>{escaped(tip)}</title>{box}{"".join(texts)}</g>'

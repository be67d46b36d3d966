"""A schedule as a Gantt chart in matplotlib."""

from typing import TYPE_CHECKING

from selmaint_jax.evaluator.evaluation import Evaluation
from selmaint_jax.model import ProblemError
from selmaint_jax.report.layout.wrapping import shortened
from selmaint_jax.report.plots.figures import AS_TEXT, GREY, INCHES, ORANGE, axes_or_new, finish
from selmaint_jax.report.svg.gantt import Palette, bar_label
from selmaint_jax.report.words.members import members_of
from selmaint_jax.report.words.wording import amount
from selmaint_jax.solvers.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROW_INCHES, _MARGIN_INCHES, _MOST_INCHES = 0.2, 1.6, 60.0
_POINTS = 7  # the bars' text
_LETTERS_PER_INCH = 13  # at that size, less the room that the members' names take from the axes


def schedule_inches(scores: Evaluation) -> tuple[float, float]:
    """A figure size at which every member's row stays legible."""
    rows = len(members_of(scores.schedule or ()))
    return 1.25 * INCHES[0], min(_MOST_INCHES, max(0.7 * INCHES[1], _MARGIN_INCHES + _ROW_INCHES * rows))


def plot_schedule(
    result: Result | Evaluation, ax: "Axes | None" = None, *, break_duration: float | None = None
) -> "Axes":
    """Who does what and when, with a row for each member who has work, and a line at `break_duration`."""
    from matplotlib.patches import Patch

    scores = result.evaluation if isinstance(result, Result) else result
    if not isinstance(scores, Evaluation | None):
        raise ProblemError("a schedule is drawn from what solve or evaluate gave for one plan")
    if scores is None or scores.schedule is None:
        raise ProblemError("there is no schedule to draw: that takes a plan for a problem with crews")
    ax = axes_or_new(ax, schedule_inches(scores))
    members, palette = members_of(scores.schedule), Palette.of(scores.schedule)
    last = 1.02 * max(scores.time, break_duration or 0.0) or 1.0
    letters_per_time = _LETTERS_PER_INCH * ax.bbox.width / ax.figure.dpi / last
    for row, member in enumerate(members):
        spans = [(job["start"], job["end"] - job["start"]) for job in member.jobs]
        fills = list(map(palette.fill, member.jobs))
        ax.broken_barh(spans, (row - 0.4, 0.8), facecolors=fills, edgecolor=GREY, linewidth=0.5)
        for job, (start, length) in zip(member.jobs, spans, strict=True):
            if label := bar_label(job["component"], int(length * letters_per_time)):
                ax.text(start + length / 2, row, label, ha="center", va="center", size=_POINTS, **AS_TEXT)
    ax.set_yticks(range(len(members)), [shortened(member.name) for member in members], size=8, **AS_TEXT)
    ax.set(xlim=(0, last), ylim=(max(len(members), 1) - 0.4, -0.6))
    keys: list[tuple[object, str]] = [(Patch(facecolor=fill), name) for name, fill in palette.legend]
    if break_duration is not None:
        line = ax.axvline(break_duration, color=ORANGE, linestyle="--", linewidth=1)
        keys.append((line, f"break ends at {amount(break_duration)}"))
    if keys:
        handles, names = zip(*keys, strict=True)
        legend = ax.legend(handles, names, loc="upper left", bbox_to_anchor=(1, 1), fontsize=8, frameon=False)
        for text in legend.get_texts():
            text.set(**AS_TEXT)
    return finish(ax, "Who does what", "Time from the break's start", "", grid="x")

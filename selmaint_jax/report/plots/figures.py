"""Axes to draw on, and figures as files. Saving never touches pyplot, so it needs no display."""

import io
import re
from collections.abc import Callable
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

from selmaint_jax.files.atomic import write_atomically
from selmaint_jax.report.layout.wrapping import shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLUE, ORANGE, GREY = "#1f5fa8", "#c2570c", "#6b7280"
AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}
"""For any matplotlib text that holds a user's name."""
INCHES = (7.2, 4.2)
MOST_MARKERS = 60  # on one line; more would merge
_LABEL_CHARACTERS = 48


def axes_or_new(ax: "Axes | None", inches: tuple[float, float] = INCHES) -> "Axes":
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=inches, layout="constrained")[1]
    return ax


def finish(ax: "Axes", title: str, x: str, y: str, grid: str = "both") -> "Axes":
    """Give the axes their title, labels and plain look."""
    ax.set_title(shortened(title, 80), loc="left", **AS_TEXT)
    ax.set_xlabel(shortened(x, 80), **AS_TEXT)
    ax.set_ylabel(shortened(y, _LABEL_CHARACTERS), **AS_TEXT)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis=grid, color="0.9")  # type: ignore[arg-type]
    ax.set_axisbelow(True)
    return ax


def save_figure(path: str, draw: Callable[["Axes"], object], inches: tuple[float, float] = INCHES) -> None:
    write_atomically(path, _rendered(draw, PurePath(path).suffix.lower()[1:], inches))


def inline_svg(draw: Callable[["Axes"], object]) -> str:
    """An <svg> element for a page, without the prologue and addresses of a file."""
    text = _rendered(draw, "svg", (7.6, 3.2)).decode()
    text = re.sub(r"<metadata>.*?</metadata>", "", text[text.index("<svg") :], count=1, flags=re.DOTALL)
    return re.sub(r' xmlns(:xlink)?="[^"]*"', "", text, count=2)


def _rendered(draw: Callable[["Axes"], object], form: str, inches: tuple[float, float]) -> bytes:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    # Text stays text in an SVG, so that the viewer's fonts can show any script.
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "selmaint"}):
        figure = Figure(figsize=inches, layout="constrained")
        draw(figure.add_subplot())
        figure.savefig(buffer := io.BytesIO(), format=form, dpi=150)
    return buffer.getvalue()

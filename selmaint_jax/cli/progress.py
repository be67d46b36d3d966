"""A live line on standard error, shown on a terminal only."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from selmaint_jax.report.words import wording

if TYPE_CHECKING:
    from selmaint_jax.solvers.search import Progress

_QUIET_SECONDS = 0.5  # a quick run shows nothing, and never pays for importing rich
_FRAME_SECONDS = 0.15


class _Line:
    """Drawn by its own thread, so that it keeps moving while the work compiles."""

    def __init__(self, label: str) -> None:
        self._label, self._started = label, time.monotonic()
        self._fraction: float | None = None
        self._text = ""
        self._first: tuple[float, float] | None = None
        self._seconds_left: float | None = None
        self.done = threading.Event()

    def update(self, fraction: float | None, text: str = "") -> None:
        self._fraction, self._text, now = fraction, text, time.monotonic()
        # The rate is taken from the first report on, so neither compiling nor a resumed run distorts it.
        if fraction is None or self._first is None or fraction <= self._first[1]:
            self._first, self._seconds_left = None if fraction is None else (now, fraction), None
        else:
            self._seconds_left = (now - self._first[0]) * (1 - fraction) / (fraction - self._first[1])

    def frame(self) -> Any:
        from rich.progress_bar import ProgressBar
        from rich.table import Table
        from rich.text import Text

        fraction, left = self._fraction, self._seconds_left
        clock = wording.duration(time.monotonic() - self._started)
        if fraction is not None:
            clock = f"{fraction:.0%}  ETA {'...' if left is None else wording.duration(left)}"
        bar = ProgressBar(total=1.0, completed=fraction or 0.0, width=16, pulse=fraction is None)
        row = Table.grid(padding=(0, 1))
        row.add_row(Text(self._label), bar, Text(f"{clock}  {self._text}", no_wrap=True))
        return row

    def draw(self) -> None:
        if self.done.wait(_QUIET_SECONDS):
            return
        from rich.console import Console
        from rich.live import Live

        console = Console(file=sys.stderr)
        with Live(
            self.frame(), console=console, auto_refresh=False, transient=True, redirect_stdout=False
        ) as live:
            while not self.done.wait(_FRAME_SECONDS):
                live.update(self.frame(), refresh=True)


@contextmanager
def work_progress(label: str) -> Iterator[Callable[..., None] | None]:
    """Show that work goes on. Yields a function of the fraction done, or None off a terminal."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield None
        return
    line = _Line(label)
    painter = threading.Thread(target=line.draw, daemon=True)
    painter.start()
    try:
        yield line.update
    finally:
        line.done.set()
        painter.join()


@contextmanager
def search_progress(objective: str) -> Iterator[Callable[["Progress"], None] | None]:
    """The `progress` argument of `solve`."""
    with work_progress("Solving") as update:
        yield update and (lambda progress: update(progress.fraction, _best_so_far(objective, progress)))


def _best_so_far(objective: str, progress: "Progress") -> str:
    if progress.value is None:
        return "no plan yet"
    best = f"best {wording.objective_value(objective, progress.value)}"
    if progress.gap is None or progress.fraction is not None:
        return best
    return f"{best}  gap {wording.percent(progress.gap)}"

"""A live line on standard error, shown on a terminal only."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from selmaint_jax.report import wording

if TYPE_CHECKING:
    from selmaint_jax.solvers.search import Progress

_QUIET_SECONDS = 0.4  # a quick run shows nothing, and never pays for importing rich


class _Line:
    def __init__(self, label: str) -> None:
        self._label, self._started = label, time.monotonic()
        self._display: Any = None
        self._first: tuple[float, float] | None = None

    def update(self, text: str, fraction: float | None) -> None:
        if time.monotonic() - self._started < _QUIET_SECONDS:
            return
        if self._display is None:
            self._open()
        words = [self._share_and_eta(fraction)] if fraction is not None else []
        self._display.tasks[0].total = None if fraction is None else 1.0  # None makes the bar pulse
        self._display.update(0, completed=fraction or 0.0, description="  ".join([*words, text]))

    def _share_and_eta(self, fraction: float) -> str:
        now = time.monotonic()
        # The rate is taken from the first report on, so neither compiling nor a resumed run distorts it.
        if self._first is None or fraction < self._first[1]:
            self._first = now, fraction
        since, done = now - self._first[0], fraction - self._first[1]
        return f"{fraction:4.0%}  ETA {wording.duration(since * (1 - fraction) / done) if done else '...'}"

    def _open(self) -> None:
        from rich import progress
        from rich.console import Console

        self._display = progress.Progress(
            progress.TextColumn(self._label, markup=False),
            progress.BarColumn(bar_width=14),
            progress.TextColumn("{task.description}", markup=False),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )
        self._display.add_task("", total=None)
        self._display.start()

    def close(self) -> None:
        if self._display is not None:
            self._display.stop()


@contextmanager
def _line(label: str) -> Iterator[_Line | None]:
    line = _Line(label) if sys.stderr is not None and sys.stderr.isatty() else None
    try:
        yield line
    finally:
        if line is not None:
            line.close()


@contextmanager
def search_progress(objective: str) -> Iterator[Callable[["Progress"], None] | None]:
    """The `progress` argument of `solve`."""
    with _line("Solving") as line:

        def show(progress: "Progress") -> None:
            words = ["no plan yet"]
            if progress.value is not None:
                words = [f"best {wording.objective_value(objective, progress.value)}"]
            if progress.fraction is None:
                words += [] if progress.gap is None else [f"gap {wording.percent(progress.gap)}"]
                words.append(wording.duration(progress.seconds))
            assert line is not None
            line.update("  ".join(words), progress.fraction)

        yield show if line else None

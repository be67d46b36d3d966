"""Looking ahead beside planning each break by itself, mission by mission."""

from typing import TYPE_CHECKING

import numpy as np

from selmaint_jax.report.plots.figures import BLUE, MOST_MARKERS, ORANGE, axes_or_new, finish
from selmaint_jax.report.views.lookahead import AHEAD, LOSSES, ONE_BREAK
from selmaint_jax.report.words import wording

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from selmaint_jax.analysis.lookahead.result import Lookahead

_BAND = 2  # standard errors either side


def plot_lookahead(result: "Lookahead", ax: "Axes | None" = None) -> "Axes":
    """Both policies' expected loss by mission, with bands of two standard errors where it is simulated."""
    ax = axes_or_new(ax)
    missions, marker = range(1, result.missions + 1), "o" if result.missions <= MOST_MARKERS else ""
    for name, losses, errors, colour, style in (
        (AHEAD, result.losses, result.loss_errors, BLUE, "-"),
        (ONE_BREAK, result.one_break_losses, result.one_break_loss_errors, ORANGE, "--"),
    ):
        label = f"{name}: {wording.rough(sum(losses))} in all"
        ax.plot(missions, losses, linestyle=style, marker=marker, markersize=3, color=colour, label=label)
        if any(errors) and None not in errors:
            half = _BAND * np.array(errors, float)
            ax.fill_between(missions, losses - half, losses + half, color=colour, alpha=0.2, linewidth=0)
    ax.locator_params(axis="x", integer=True, min_n_ticks=1, steps=[1, 2, 5, 10])
    ax.set_ylim(bottom=0)
    ax.legend(frameon=False)
    title = "Exact expectations" if result.runs is None else f"Means of {wording.count(result.runs, 'run')}"
    bands = f", with bands of {_BAND} standard errors" if ax.collections else ""
    return finish(ax, f"{title}{bands}", "Mission", f"Expected {LOSSES[result.objective]}")

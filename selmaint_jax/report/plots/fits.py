"""The probability plot of fitted life laws."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from selmaint_jax.analysis.fitting.observed import observed_hazard
from selmaint_jax.errors import ProblemError, shown, suggestion
from selmaint_jax.model.laws import LIFE_LAWS
from selmaint_jax.report.layout.wrapping import shortened
from selmaint_jax.report.plots.figures import AS_TEXT, axes_or_new, finish

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

    from selmaint_jax.analysis.fitting.fit import Fit, Fits

_MARKERS = "os^vD<>P"  # one for each type; more would not be told apart
_MARGIN = 1.15  # the line runs this factor past the first and last failure
_PERCENTS = (*(10.0**power for power in range(-9, 0)), 0.3, 1, 2, 5, 10, 20, 50, 80, 95, 99, 99.9, 99.999)
_MOST_TICKS = 14


def plot_fit(fits: "Fits", ax: "Axes | None" = None, types: Sequence[str] | None = None) -> "Axes":
    """The failures as points and each fitted law as a line. A law that suits them passes through the points.

    It shows `types`, by default all; of more than eight, those with the most failures.
    """
    ax = axes_or_new(ax)
    wanted = fits.fits if types is None else _named(fits, types)
    with_failures = sorted((fit for fit in wanted if fit.failures), key=lambda fit: -fit.failures)
    law = fits.fits[0].law
    height = _probability_scale(law)
    drawn = with_failures[: len(_MARKERS)]
    points = [_draw(ax, fit, height, _MARKERS[index], f"C{index}") for index, fit in enumerate(drawn)]
    if drawn:
        if law != "normal":
            _logarithmic_ages(ax)
        _percent_axis(ax, height)
        legend = ax.legend(points, list(map(_label, drawn)))
        for text in legend.get_texts():
            text.set(**AS_TEXT)
    else:
        ax.text(0.5, 0.5, "No failures to show", ha="center", transform=ax.transAxes)
    some = f": the {len(_MARKERS)} types with most failures" if len(with_failures) > len(_MARKERS) else ""
    return finish(ax, f"{law.capitalize()} probability plot{some}", "Age", "Share failed by that age")


def _named(fits: "Fits", types: Sequence[str]) -> list["Fit"]:
    by_type = {fit.type: fit for fit in fits.fits if fit.type is not None}
    names = [types] if isinstance(types, str) else types
    for name in names:
        if name not in by_type:
            raise ProblemError(f"the records have no type {shown(name)}{suggestion(str(name), by_type)}")
    return [by_type[name] for name in names]


def _probability_scale(law: str) -> Callable[[np.ndarray], np.ndarray]:
    """The map from cumulative hazard to height that makes the law a straight line, or else Weibull's."""
    from scipy.special import ndtri_exp

    if law in ("normal", "lognormal"):
        return lambda hazard: -ndtri_exp(-hazard)
    if law == "loglogistic":
        return lambda hazard: hazard + np.log(-np.expm1(-hazard))
    return np.log


def _label(fit: "Fit") -> str:
    return shortened(fit.type or "failures", 32) + ("" if fit.parameters else " (no fit)")


def _draw(
    ax: "Axes", fit: "Fit", height: Callable[[np.ndarray], np.ndarray], marker: str, colour: str
) -> "Artist":
    law = None if fit.parameters is None else LIFE_LAWS[fit.law].from_dict(fit.parameters)
    ages, hazards = observed_hazard(fit._sample, law)
    points = ax.scatter(ages, height(hazards), s=14, marker=marker, color=colour)
    if law is not None:
        line = np.geomspace(ages[0] / _MARGIN, ages[-1] * _MARGIN, 100)
        fitted = law.hazard_increment(list(np.array(list(law.parameters.values()))), np.zeros(1), line, np)
        # Far from the points, a steep law would squeeze them into a corner.
        near = (hazards[0] / 10 < fitted) & (fitted < 3 * hazards[-1])
        ax.plot(line[near], height(fitted[near]), color=colour, linewidth=1.2)
    return points


def _logarithmic_ages(ax: "Axes") -> None:
    from matplotlib.ticker import LogFormatter

    ax.set_xscale("log")
    ax.xaxis.set_major_formatter(LogFormatter())  # plain numbers, in place of powers of ten
    ax.xaxis.set_minor_formatter(LogFormatter())


def _percent_axis(ax: "Axes", height: Callable[[np.ndarray], np.ndarray]) -> None:
    low, high = ax.get_ylim()
    places, labels = list[float](), []
    for percent in _PERCENTS:
        place = float(height(-np.log1p(-np.array(percent / 100))))
        if low <= place <= high and (not places or place - places[-1] > (high - low) / _MOST_TICKS):
            places.append(place)
            labels.append(f"{percent:g}%")
    ax.set_yticks(places, labels)

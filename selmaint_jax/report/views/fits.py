"""Fitted life laws: their parameters, what they do not show, and how other laws compare."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from selmaint_jax.model.laws import LIFE_LAWS
from selmaint_jax.report.layout.blocks import Table, Text, View
from selmaint_jax.report.words.measures import stated_percentage
from selmaint_jax.report.words.wording import count, rough

if TYPE_CHECKING:
    from selmaint_jax.analysis.fitting.fit import Fit, Fits

_NO_FIT = "-"


def fits_view(found: "Fits") -> View:
    fits = found.fits
    view: View = [_parameters(fits, f"{stated_percentage(found.confidence)} interval")]
    view += [Text(fit.type or "Notes", fit.notes) for fit in fits if fit.notes]
    compared = [fit for fit in fits if sum(entry.aic is not None for entry in fit.comparison) > 1]
    if compared:
        view.append(_one_comparison(compared[0]) if len(fits) == 1 else _comparisons(compared))
    return view


def _parameters(fits: Sequence["Fit"], interval: str) -> Table:
    names = LIFE_LAWS[fits[0].law].parameter_names
    headings, rows = ["Type", "Lives", "Failures"], []
    for name in names:
        headings += [name, interval]
    for fit in fits:
        row = [fit.type or "all", count(fit.units), count(fit.failures)]
        for name in names:
            if fit.parameters is None or fit.intervals is None:
                row += [_NO_FIT, _NO_FIT]
            else:
                row += [rough(fit.parameters[name]), " to ".join(map(_interval_end, fit.intervals[name]))]
        rows.append(row)
    return Table(f"{fits[0].law.capitalize()} lives, by maximum likelihood", headings, rows)


def _interval_end(value: float) -> str:
    return rough(value) if math.isfinite(value) else "no limit"


def _aic_above_best(fit: "Fit") -> dict[str, str]:
    """By law, as text."""
    least = fit.comparison[0].aic or 0.0
    return {c.law: _NO_FIT if c.aic is None else f"{c.aic - least:.1f}" for c in fit.comparison}


def _legend() -> str:
    from selmaint_jax.analysis.fitting.notes import CLEAR_LEAD

    return f"Laws within {CLEAR_LEAD} of each other in AIC fit about equally well. A dash means no fit."


def _one_comparison(fit: "Fit") -> Table:
    above_best = _aic_above_best(fit)
    rows = [
        [
            entry.law,
            _NO_FIT if entry.log_likelihood is None else f"{entry.log_likelihood:.2f}",
            above_best[entry.law],
            ", ".join(f"{name} {rough(value)}" for name, value in (entry.parameters or {}).items()),
        ]
        for entry in fit.comparison
    ]
    headings = ["Law", "Log-likelihood", "AIC above best", "Parameters"]
    return Table("The laws compared, best first", headings, rows, (0, 3), _legend())


def _comparisons(fits: Sequence["Fit"]) -> Table:
    rows = [[fit.type or "", *map(_aic_above_best(fit).__getitem__, LIFE_LAWS)] for fit in fits]
    return Table("The laws compared: AIC above each type's best", ["Type", *LIFE_LAWS], rows, note=_legend())

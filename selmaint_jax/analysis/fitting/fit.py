"""A life law for each type in some failure records."""

import datetime
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import numpy as np

from selmaint_jax.analysis.fitting.intervals import CONFIDENCE, interval_ends
from selmaint_jax.analysis.fitting.likelihood import Likelihood, Sample, from_coordinates
from selmaint_jax.analysis.fitting.newton import Maxima, maximise
from selmaint_jax.analysis.fitting.notes import cautions, rivals, without_fit
from selmaint_jax.analysis.fitting.starts import start
from selmaint_jax.display import Displayed
from selmaint_jax.errors import ProblemError, shown, suggestion
from selmaint_jax.files.loading import issue_notes
from selmaint_jax.files.records.observed_lives import ObservedLife
from selmaint_jax.files.records.reader import read_records
from selmaint_jax.files.tables.headings import ColumnMap, Headings
from selmaint_jax.files.tables.reading import Reading
from selmaint_jax.model import LifeLaw
from selmaint_jax.model.laws import LIFE_LAWS


@dataclass(frozen=True)
class Candidate:
    """One law in a comparison. Its numbers are None where it has no fit."""

    law: str
    parameters: dict[str, float] | None
    log_likelihood: float | None
    aic: float | None  # Akaike's criterion: less is better


@dataclass(frozen=True)
class Fit:
    """One type's law. Where there is none, its numbers are None and `notes` says why."""

    type: str | None  # None if the records name no types
    law: str
    parameters: dict[str, float] | None
    intervals: dict[str, tuple[float, float]] | None  # an end that the records leave open is 0 or infinite
    log_likelihood: float | None
    failures: int
    units: int  # lives, whether or not they ended in failure
    comparison: list[Candidate]  # best first
    notes: list[str]
    _sample: Sample = field(repr=False, compare=False)

    @property
    def life(self) -> dict[str, dict[str, float]]:
        """The law as a component's `life` takes it."""
        if self.parameters is None:
            raise ProblemError(
                f"there is no fit{f' for {shown(self.type)}' if self.type else ''}. {self.notes[0]}"
            )
        return {self.law: dict(self.parameters)}

    def to_dict(self) -> dict[str, Any]:
        data = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        return data | {"comparison": [asdict(candidate) for candidate in self.comparison]}


@dataclass(frozen=True)
class Fits(Displayed):
    """A fit for each type, in the order of the records. `fits["pump"]` is that of one type."""

    fits: list[Fit]
    confidence: float = CONFIDENCE

    def __getitem__(self, key: str | int) -> Fit:
        return self.fits[key] if isinstance(key, int | np.integer) else {f.type: f for f in self.fits}[key]

    def __contains__(self, key: object) -> bool:
        return any(key in (fit.type, fit) for fit in self.fits)

    def to_dict(self) -> dict[str, Any]:
        return {"fits": [fit.to_dict() for fit in self.fits], "confidence": self.confidence}


class _Estimate(NamedTuple):
    candidate: Candidate
    intervals: dict[str, tuple[float, float]] | None = None


def fit(
    records: Any,
    law: str = "weibull",
    *,
    compare: bool = True,
    columns: ColumnMap | None = None,
    ignore_columns: str | Sequence[str] | None = None,
    date_order: str | None = None,
    as_of: str | datetime.date | None = None,
    hours_per_day: float | None = None,
) -> Fits:
    """Fit `law` to each type's lives by maximum likelihood, with right censoring and left truncation.

    `records` is the path of a table, or its columns as a mapping or a data frame: either lives (`time`,
    `event`, and optionally `entry`, `count`, `type`) or a log (`name`, `type`, `date`, `event`), which needs
    `as_of` and `hours_per_day`. Unless `compare` is false, every other law is fitted too, and ranked. The
    other arguments say how to read the table, as for `load`.

    >>> found = fit({"time": [20, 50, 80], "event": [1, 1, 0]}, "exponential", compare=False)
    >>> round(1 / found[0].parameters["rate"], 6)
    75.0
    """
    if not isinstance(law, str) or law not in LIFE_LAWS:
        raise ProblemError(f"{shown(law)} is not a life law{suggestion(str(law), LIFE_LAWS)}")
    reading = Reading(Headings.of(columns, ignore_columns))
    reading.set_calendar(date_order, as_of, hours_per_day)
    by_type, remarks = read_records(records, reading)
    issue_notes(remarks)
    samples = [Sample.of(lives) for lives in by_type.values()]
    estimates = {
        key: _estimates(LIFE_LAWS[key], samples, key == law) for key in (LIFE_LAWS if compare else [law])
    }
    fits = []
    for index, (name, lives) in enumerate(by_type.items()):
        by_law = {key: found[index] for key, found in estimates.items()}
        fits.append(_one_fit(name, law, lives, samples[index], by_law))
    return Fits(fits)


def _one_fit(
    name: str | None,
    law: str,
    lives: Sequence[ObservedLife],
    sample: Sample,
    estimates: Mapping[str, _Estimate],
) -> Fit:
    own, intervals = estimates[law]
    ranked = [estimate.candidate for estimate in estimates.values()] if len(estimates) > 1 else []
    ranked.sort(key=lambda candidate: math.inf if candidate.aic is None else candidate.aic)
    notes = without_fit(LIFE_LAWS[law], sample) if intervals is None else cautions(law, sample, intervals)
    notes += rivals(law, {entry.law: entry.aic for entry in ranked if entry.aic is not None})
    return Fit(
        name,
        law,
        own.parameters,
        intervals,
        own.log_likelihood,
        failures=round(sample.failures),
        units=sum(life.times for life in lives),
        comparison=ranked,
        notes=notes,
        _sample=sample,
    )


def _estimates(family: type[LifeLaw], samples: Sequence[Sample], with_intervals: bool) -> list[_Estimate]:
    """One family's estimate for each sample. It has no numbers where the likelihood has no maximum."""
    names = family.parameter_names
    estimates = [_Estimate(Candidate(family.key, None, None, None))] * len(samples)
    enough = np.flatnonzero([sample.failures >= len(names) for sample in samples])
    if not len(enough):
        return estimates
    likelihood, axes = Likelihood(family, samples), range(len(names))
    maxima = maximise(
        likelihood, enough, np.array([start(family, samples[i]) for i in enough.tolist()]), axes
    )
    fitted, peaks = enough[maxima.is_peak], Maxima(*(array[maxima.is_peak] for array in maxima))
    values, ends = from_coordinates(family, list(peaks.point.T)), None
    if with_intervals and len(fitted):
        ends = from_coordinates(family, [interval_ends(likelihood, fitted, peaks, axis) for axis in axes])
    for row, (index, top) in enumerate(zip(fitted, peaks.value.tolist(), strict=True)):
        parameters = {name: float(column[row]) for name, column in zip(names, values, strict=True)}
        intervals = None
        if ends is not None:
            intervals = {name: tuple(end[row].tolist()) for name, end in zip(names, ends, strict=True)}
        aic = 2 * (len(names) - top)
        estimates[index] = _Estimate(Candidate(family.key, parameters, top, aic), intervals)
    return estimates

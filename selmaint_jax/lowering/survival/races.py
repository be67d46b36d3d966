"""The race between a trigger's failure and its dependants' propagating failures, by quadrature.

Time is cut into panels, with an edge at every mission length and every onset: time 0, and any later time
at which a hazard sets in. Each panel gets the exact chance that the trigger fails within it, shared among
Gauss points in proportion to the density. The first panel after an onset is linear in time, and the
others in the logarithm of the time since the onset, where powers of that time are smooth.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.arrays import Array, constant
from selmaint_jax.errors import warn
from selmaint_jax.lowering.deadline import check_deadline
from selmaint_jax.lowering.leaves import Races
from selmaint_jax.lowering.survival import gauss
from selmaint_jax.lowering.survival.clocks import Clocks
from selmaint_jax.model import ProblemError

_ERROR = 1e-11  # relative, for one panel; well under what the mission's quadrature must resolve
_NEGLIGIBLE = 1e-30  # an error that is always allowed, where tiny chances cannot be made to keep digits
_NEGLIGIBLE_SHARE = 1e-20  # of the chance of escape in a mean mission; spares the shortest missions
_LEAST_ERROR = 1e-305  # just above underflow
_MOST_EXTRA_PANELS = 1000  # besides one for each mission length
_PANELS_PER_ONSET = 40  # more, for each onset after time 0
_ROUNDING = 2.0**-50  # relative, in a time; an onset's edge stands so much early, to have no hazard before it
_ROUNDING_GROWTH = 64  # a hazard magnifies the rounding of the time since its onset by its shape, and sums do
_ONSET_PANEL = 1e-7  # the first panel's width, as a share of its onset; short, so that gradients are right
_EARLIEST_EDGE = 1e-280  # the points of an earlier panel would underflow
# Failing each trigger at the start of a panel gives a lower bound on the chance of escape in a mean mission.
_LADDER, _AT_THE_START = np.geomspace(1e-12, 1, 21), (np.zeros(1), np.ones(1))


class RaceGrid(NamedTuple):
    """Panels of time, in the unit of `Parameters.mission`."""

    edges: np.ndarray  # [P + 1] ascending from 0
    onsets: np.ndarray  # some of the edges, 0 among them
    order: int  # points per panel
    size: int  # M: point 0, the panels' points, then padding


@dataclass(frozen=True, eq=False)
class Racers:
    """Who races whom."""

    trigger: np.ndarray  # [G]
    dependants: np.ndarray  # [G, D] padded with the trigger
    starts_failed: np.ndarray  # [G, O] of the trigger

    def races(
        self, life: Clocks, spreading: Clocks, unit: Array, lengths: np.ndarray, grid: RaceGrid
    ) -> Races:
        """The races within missions of `unit * lengths`."""
        xp, low, high = life.xp, grid.edges[:-1], grid.edges[1:]
        times, mass = self._masses(life, unit, grid.onsets, low, high, gauss.legendre(grid.order))
        padding = grid.size - 1 - times.size
        failed = xp.asarray(self.starts_failed[..., None], dtype=mass.dtype)
        mass = mass.reshape(*mass.shape[:2], times.size)
        panel_end = np.pad(np.repeat(high, grid.order), (1, padding))
        hazard = self._hazards(
            spreading, unit * np.concatenate([np.pad(times.ravel(), (1, padding)), lengths])
        )
        return Races(
            trigger=self.trigger,
            dependants=self.dependants,
            mass=xp.concatenate([failed, mass, xp.zeros((*mass.shape[:2], padding))], axis=2),
            hazard=hazard[..., : grid.size],
            hazard_at_end=hazard[..., grid.size :],
            before=(panel_end[:, None] <= lengths).astype(float),
        )

    def grid(self, life: Clocks, spreading: Clocks, unit: float, lengths: np.ndarray) -> RaceGrid:
        """A small grid with the chances of escape and of isolation to 10 digits at each of `lengths`."""
        ends = np.unique(lengths[lengths > 0]) if lengths.any() else np.ones(1)
        # Many mission lengths make short panels, which need few points each.
        order = 16 if len(ends) <= 4 else 8 if len(ends) <= 32 else 6
        later = np.union1d(life.take(self.trigger).onsets(), spreading.take(self._real_dependants).onsets())
        onsets = np.concatenate([[0.0], later[later < unit * ends[-1]] / unit * (1 - _ROUNDING)])
        outcomes = partial(self._outcomes, life, spreading, unit, onsets)
        escape = outcomes(_LADDER[:-1], _LADDER[1:], _AT_THE_START)[0].sum(axis=1, keepdims=True)
        negligible = np.stack([np.minimum(_NEGLIGIBLE_SHARE * escape, _NEGLIGIBLE), np.zeros_like(escape)])
        try:
            edges = _refined(outcomes, ends, onsets, order, negligible + _LEAST_ERROR)
        except ProblemError:
            edges = _refined(outcomes, ends, onsets, order, np.array([_NEGLIGIBLE, _ERROR])[:, None, None])
            cause = "this race is integrated to within 1e-10, so a tiny probability may lack its digits"
            warn(f"dependencies: {cause}")
        points = max(32, (len(edges) - 1) * order)
        power_of_two = 1 << (points - 1).bit_length()
        between = 3 * power_of_two // 4
        return RaceGrid(edges, onsets, order, 1 + (between if 128 < points <= between else power_of_two))

    @property
    def _real_dependants(self) -> np.ndarray:
        return np.asarray(self.dependants[self.dependants != self.trigger[:, None]])

    def _hazards(self, spreading: Clocks, times: Array) -> Array:
        """[G, D, O, T] each dependant's propagating hazard at `times`; 0 on padding."""
        hazard = spreading.take(self.dependants.ravel()).hazard(times)
        real = self.dependants != self.trigger[:, None]
        return hazard.reshape(*real.shape, *hazard.shape[1:]) * real[..., None, None]

    def _masses(
        self,
        life: Clocks,
        unit: Array,
        onsets: np.ndarray,
        low: np.ndarray,
        high: np.ndarray,
        rule: gauss.Rule,
    ) -> tuple[np.ndarray, Array]:
        """Times [P, order], and the trigger's chance [G, O, P, order] of failing at each."""
        xp, trigger, onset = life.xp, life.take(self.trigger), _onset_before(onsets, low)[:, None]
        first, end = low[:, None] == onset, high[:, None] - onset
        start = np.where(first, 1.0, low[:, None] - onset)
        since = np.where(first, end * np.maximum(rule[0], 1e-14), start * (end / start) ** rule[0])
        times, log_weights = onset + since, np.log(rule[1]) + np.log(np.where(first, 1.0, since))
        hazard = trigger.hazard(unit * np.concatenate([low, high, times.ravel()]))
        at_low, at_high, at_points = xp.split(hazard, [len(low), 2 * len(low)], axis=-1)
        within = xp.exp(-at_low) * -xp.expm1(xp.where(at_low > at_high, 0.0, at_low - at_high))
        log_density = trigger.log_rate(unit * times.ravel()) - at_points
        log_share = log_density.reshape(*within.shape, -1) + log_weights
        # The shift cancels. The derivative of a maximum would be 0 / 0 wherever XLA recomputes its terms.
        share = xp.exp(log_share - constant(log_share, xp).max(axis=-1, keepdims=True))
        return times, within[..., None] * share / share.sum(axis=-1, keepdims=True)

    def _outcomes(
        self,
        life: Clocks,
        spreading: Clocks,
        unit: float,
        onsets: np.ndarray,
        low: np.ndarray,
        high: np.ndarray,
        rule: gauss.Rule,
    ) -> np.ndarray:
        """[2, K, P] chance of the trigger failing in a panel: too late, and in time, for one or all."""
        times, mass = self._masses(life, unit, onsets, low, high, rule)
        alone = self._hazards(spreading, unit * times.ravel())
        steepest = alone.sum(axis=2, keepdims=True)  # above every mix of options; a maximum has kinks
        together = np.concatenate([alone, steepest], axis=2).sum(axis=1)
        hazards = np.concatenate([alone.reshape(len(alone), -1, times.size), together], axis=1)
        chances = np.stack([-np.expm1(-hazards), np.exp(-hazards)]).reshape(2, len(alone), -1, *times.shape)
        return np.einsum("gopm,sgkpm->sgokp", mass, chances).reshape(2, -1, len(low))


def _onset_before(onsets: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The latest onset at or before each of `times`."""
    return np.asarray(onsets[np.searchsorted(onsets, times, side="right") - 1])


def _refined(
    outcomes: Callable[..., np.ndarray],
    ends: np.ndarray,
    onsets: np.ndarray,
    order: int,
    negligible: np.ndarray,
) -> np.ndarray:
    """Edges such that each panel agrees with a finer rule on its two parts."""
    checking = gauss.lobatto(order + 2)
    edges = np.unique(np.concatenate([onsets, np.minimum(onsets * (1 + _ONSET_PANEL), ends[-1]), ends]))
    most = len(ends) + _MOST_EXTRA_PANELS + _PANELS_PER_ONSET * (len(onsets) - 1)
    # A mission that ends just after an onset has lost digits of the time between them.
    onset = _onset_before(onsets, np.nextafter(ends, 0))
    error = _ERROR + _ROUNDING_GROWTH * _ROUNDING * onset / (ends - onset)
    low, high, settled = edges[:-1], edges[1:], 0.0
    while len(edges) <= most and edges[1] >= _EARLIEST_EDGE:
        check_deadline()
        onset = _onset_before(onsets, low)
        start, end = low - onset, high - onset
        cut = onset + np.where(start == 0, end * np.exp(-order / 3), np.sqrt(start) * np.sqrt(end))
        fine = outcomes(low, cut, checking) + outcomes(cut, high, checking)
        within = high[:, None] <= ends
        # A panel's error is judged against the whole chance in the shortest mission that holds it.
        allowed = (error * (settled + fine @ within))[..., np.searchsorted(ends, high)] + negligible
        good = (np.abs(outcomes(low, high, gauss.legendre(order)) - fine) <= allowed).all(axis=(0, 1))
        if good.all():
            return edges
        settled = settled + fine[..., good] @ within[good]
        edges = np.union1d(edges, cut[~good])
        low, high = np.concatenate([low[~good], cut[~good]]), np.concatenate([cut[~good], high[~good]])
        if (low >= high).any():
            break
    raise ProblemError(
        "dependencies: the race between a trigger and its dependants cannot be integrated to 1e-10; "
        "their life laws have shapes too far from 1"
    )

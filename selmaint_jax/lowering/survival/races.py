"""The race between a trigger's failure and its dependants' propagating failures, by quadrature.

Time is cut into panels, with an edge at every mission length. Each panel gets the exact chance that the
trigger fails within it, shared among Gauss nodes in proportion to the density. The first panel is linear
in time and the others in log time, where powers of time are smooth.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.arrays import Array
from selmaint_jax.lowering.leaves import Races
from selmaint_jax.lowering.survival import gauss
from selmaint_jax.lowering.survival.clocks import Clocks
from selmaint_jax.model import ProblemError

_ERROR, _NEGLIGIBLE = 1e-11, 1e-30
_MOST_EXTRA_PANELS = 1000
_EARLIEST_EDGE = 1e-280


class RaceGrid(NamedTuple):
    """Panels of time, in the unit of `Parameters.mission`."""

    edges: np.ndarray  # [P + 1] ascending from 0
    order: int  # nodes per panel
    size: int  # M: node 0, the panels' nodes, then padding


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
        times, mass = self._masses(life, unit, low, high, gauss.legendre(grid.order))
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
        """A small grid that gives the chance of escape to 10 digits at each of `lengths`."""
        ends = np.unique(lengths[lengths > 0]) if lengths.any() else np.ones(1)
        # Many mission lengths make short panels, which need few nodes each.
        order = 16 if len(ends) <= 4 else 8 if len(ends) <= 32 else 6
        edges = self._refine(life, spreading, unit, ends, order)
        nodes = max(32, (len(edges) - 1) * order)
        power_of_two = 1 << (nodes - 1).bit_length()
        between = 3 * power_of_two // 4
        return RaceGrid(edges, order, 1 + (between if 128 < nodes <= between else power_of_two))

    def _hazards(self, spreading: Clocks, times: Array) -> Array:
        """[G, D, O, T]"""
        hazard = spreading.take(self.dependants.ravel()).hazard(times)
        real = self.dependants != self.trigger[:, None]
        return hazard.reshape(*real.shape, *hazard.shape[1:]) * real[..., None, None]

    def _masses(
        self, life: Clocks, unit: Array, low: np.ndarray, high: np.ndarray, rule: gauss.Rule
    ) -> tuple[np.ndarray, Array]:
        """Node times [P, order], and the trigger's chance [G, O, P, order] of failing at each."""
        xp, trigger, first = life.xp, life.take(self.trigger), (low == 0)[:, None]
        start, end = np.where(low == 0, high, low)[:, None], high[:, None]
        times = np.where(first, end * np.maximum(rule[0], 1e-14), start * (end / start) ** rule[0])
        log_weights = np.log(rule[1]) + np.log(np.where(first, 1.0, times))
        hazard = trigger.hazard(unit * np.concatenate([low, high, times.ravel()]))
        at_low, at_high, at_nodes = xp.split(hazard, [len(low), 2 * len(low)], axis=-1)
        within = xp.exp(-at_low) * -xp.expm1(xp.where(at_low > at_high, 0.0, at_low - at_high))
        log_density = trigger.log_rate(unit * times.ravel()) - at_nodes
        log_share = log_density.reshape(*within.shape, -1) + log_weights
        share = xp.exp(log_share - log_share.max(axis=-1, keepdims=True))
        return times, within[..., None] * share / share.sum(axis=-1, keepdims=True)

    def _escapes(
        self,
        life: Clocks,
        spreading: Clocks,
        unit: float,
        low: np.ndarray,
        high: np.ndarray,
        rule: gauss.Rule,
    ) -> np.ndarray:
        """[K, P] chance that the trigger fails in a panel, too late for one dependant or for some of all."""
        times, mass = self._masses(life, unit, low, high, rule)
        alone = self._hazards(spreading, unit * times.ravel())
        steepest = alone.sum(axis=2, keepdims=True)  # above every mix of options; a maximum has kinks
        together = np.concatenate([alone, steepest], axis=2).sum(axis=1)
        hazards = np.concatenate([alone.reshape(len(alone), -1, times.size), together], axis=1)
        escaped = -np.expm1(-hazards).reshape(len(alone), -1, *times.shape)
        return np.einsum("gopm,gkpm->gokp", mass, escaped).reshape(-1, len(low))

    def _refine(
        self, life: Clocks, spreading: Clocks, unit: float, ends: np.ndarray, order: int
    ) -> np.ndarray:
        """Edges such that each panel agrees with a finer rule on its two parts."""
        escapes, checking = partial(self._escapes, life, spreading, unit), gauss.lobatto(order + 2)
        edges = np.concatenate([[0.0], ends])
        low, high, settled = edges[:-1], edges[1:], 0.0
        while len(edges) - len(ends) <= _MOST_EXTRA_PANELS and edges[1] >= _EARLIEST_EDGE:
            cut = np.where(low == 0, high * np.exp(-order / 3), np.sqrt(low) * np.sqrt(high))
            fine = escapes(low, cut, checking) + escapes(cut, high, checking)
            within = high[:, None] <= ends
            # A panel's error is judged against the chance of escape in the shortest mission that holds it.
            allowed = _ERROR * (settled + fine @ within)[:, np.searchsorted(ends, high)] + _NEGLIGIBLE
            good = (np.abs(escapes(low, high, gauss.legendre(order)) - fine) <= allowed).all(axis=0)
            if good.all():
                return edges
            settled = settled + fine[:, good] @ within[good]
            edges = np.union1d(edges, cut[~good])
            low, high = np.concatenate([low[~good], cut[~good]]), np.concatenate([cut[~good], high[~good]])
            if (low >= high).any():
                break
        raise ProblemError(
            "dependencies: the race between a trigger and its dependants cannot be integrated to 1e-10; "
            "their life laws have shapes too far from 1"
        )

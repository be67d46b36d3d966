"""The race between a trigger's failure and its dependants' propagating failures, by quadrature.

Time is cut into panels, with an edge at every mission length. Each panel gets the exact chance that the
trigger fails within it, shared among Gauss nodes in proportion to the density. The first panel is linear
in time and the others in log time, where powers of time are smooth.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from selmaint_jax.lowering import gauss
from selmaint_jax.lowering.clocks import Clocks
from selmaint_jax.lowering.leaves import Array, Races
from selmaint_jax.model import ProblemError

_ERROR, _NEGLIGIBLE = 1e-11, 1e-30
_MOST_EXTRA_PANELS = 400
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
        return Races(
            trigger=self.trigger,
            dependants=self.dependants,
            mass=xp.concatenate([failed, mass, xp.zeros((*mass.shape[:2], padding))], axis=2),
            hazard=self._hazards(spreading, unit * np.pad(times.ravel(), (1, padding))),
            hazard_at_end=self._hazards(spreading, unit * lengths),
            before=(panel_end[:, None] <= lengths).astype(float),
        )

    def grid(self, life: Clocks, spreading: Clocks, unit: float, lengths: np.ndarray) -> RaceGrid:
        """The smallest grid found that gives the chance of escape to 10 digits at each of `lengths`."""
        ends = np.unique(lengths[lengths > 0]) if lengths.any() else np.ones(1)
        best: RaceGrid | None = None
        for order in (16,) if len(ends) == 1 else (16, 8, 4):
            most_panels = len(ends) + _MOST_EXTRA_PANELS if best is None else best.size // 2 // order
            edges = self._refine(life, spreading, unit, ends, order, most_panels)
            if edges is not None:
                nodes = (len(edges) - 1) * order
                best = RaceGrid(edges, order, 1 + max(32, 1 << (nodes - 1).bit_length()))
        if best is None:
            raise ProblemError(
                "dependencies: the race between a trigger and its dependants cannot be integrated to 1e-10; "
                "their life laws have shapes too far from 1"
            )
        return best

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
        log_weights = np.log(rule[1]) + np.where(first, 0.0, np.log(times))
        at_edges = trigger.hazard(unit * np.concatenate([low, high]))
        at_low, at_high = at_edges[..., : len(low)], at_edges[..., len(low) :]
        within = xp.exp(-at_low) * -xp.expm1(xp.where(at_low > at_high, 0.0, at_low - at_high))
        log_share = trigger.log_density(unit * times.ravel()).reshape(*within.shape, -1) + log_weights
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
        extremes = np.stack([alone.min(axis=2), alone.max(axis=2)], axis=2)
        together = np.concatenate([alone, extremes], axis=2).sum(axis=1)
        hazards = np.concatenate([alone.reshape(len(alone), -1, times.size), together], axis=1)
        escaped = -np.expm1(-hazards).reshape(len(alone), -1, *times.shape)
        return np.einsum("gopm,gkpm->gokp", mass, escaped).reshape(-1, len(low))

    def _refine(
        self, life: Clocks, spreading: Clocks, unit: float, ends: np.ndarray, order: int, most_panels: int
    ) -> np.ndarray | None:
        """Edges such that each panel agrees with a finer rule on its two parts; None if too many."""
        edges, checking = np.concatenate([[0.0], ends]), gauss.lobatto(order + 2)
        while len(edges) - 1 <= most_panels:
            low, high = edges[:-1], edges[1:]
            cut = np.where(low == 0, high * np.exp(-order / 3), np.sqrt(low) * np.sqrt(high))
            coarse = self._escapes(life, spreading, unit, low, high, gauss.legendre(order))
            fine = self._escapes(life, spreading, unit, low, cut, checking)
            fine += self._escapes(life, spreading, unit, cut, high, checking)
            last_panel = np.searchsorted(high, ends[np.searchsorted(ends, high)])
            allowed = _ERROR * fine.cumsum(axis=1)[:, last_panel] + _NEGLIGIBLE
            rough = ~(np.abs(coarse - fine) <= allowed).all(axis=0)
            if not rough.any():
                return edges
            if cut[rough].min() < _EARLIEST_EDGE:
                break
            edges = np.sort(np.concatenate([edges, cut[rough]]))
        return None

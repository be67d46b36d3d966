"""From components to `Leaves`, as a pure function of the numbers that users may differentiate."""

from dataclasses import dataclass, replace
from functools import cached_property
from types import ModuleType
from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.arrays import Array
from selmaint_jax.lowering.leaves import Leaves
from selmaint_jax.lowering.scenarios import Scenarios
from selmaint_jax.lowering.survival.clocks import NO_LAW, Clocks, Formulas
from selmaint_jax.lowering.survival.option_table import OptionTable
from selmaint_jax.lowering.survival.races import RaceGrid, Racers
from selmaint_jax.lowering.survival.standby.groups import StandbyGroups
from selmaint_jax.lowering.survival.standby.sums import Recording


class Parameters(NamedTuple):
    """The numbers that reliability can be differentiated by, with components in the problem's order.

    A law's numbers, in the order of its `parameters`, start in its row of `life`, such as (shape, scale) or
    (rate, unused), and go on in `further_life`: a Weibull location, or the next failure modes. Rows of
    components without that law are ignored. Where a derivative is infinite (by an age of 0 under a shape
    below 1), the hazard rate at time 0 is counted as 0, which keeps it finite.
    Quadrature points are chosen for the problem's own numbers, and lose accuracy far from them.
    """

    age: Array  # [n] before the break
    hazard_factor: Array  # [n] in force until the component's next action
    life: Array  # [n, 2]
    propagating_life: Array  # [n, 2]
    mission: Array  # [] the fixed length, or the mean of a random one, which stretches as a whole
    further_life: Array = None  # [n, F]; None for the problem's own
    further_propagating_life: Array = None  # [n, F]


@dataclass(frozen=True, eq=False)
class Survival:
    """Every component's chances under each of its options."""

    parameters: Parameters
    options: OptionTable
    laws: Formulas
    life_kind: np.ndarray  # [n] one of `laws`
    propagating_kind: np.ndarray  # [n] likewise
    racers: Racers | None
    lengths: np.ndarray  # [Q] each scenario's mission, as multiples of `parameters.mission`
    weights: np.ndarray  # [Q]
    race_grid: RaceGrid | None = None
    averages_components: bool = False
    standby: StandbyGroups | None = None

    @cached_property
    def leaves(self) -> Leaves:
        """The leaves at the problem's own parameters, in NumPy."""
        return self.leaves_at(self.parameters, np)

    def leaves_at(self, parameters: Parameters, xp: ModuleType) -> Leaves:
        """The leaves at other parameters. With `jax.numpy` as `xp` it runs under jit, vmap and grad."""
        life, spreading = self._clocks(parameters, xp)
        times = parameters.mission * self.lengths
        hazard = life.hazard(times)[:, :, None]
        up = self.options.up[..., None] * xp.exp(-hazard)
        down = self.options.down[..., None] - self.options.up[..., None] * xp.expm1(-hazard)
        unguarded, races = self.propagating_kind.copy(), None
        if self.racers is not None and self.race_grid is not None:
            dependants = self.racers.dependants
            unguarded[dependants[dependants != self.racers.trigger[:, None]]] = NO_LAW
            races = self.racers.races(life, spreading, parameters.mission, self.lengths, self.race_grid)
        spread = replace(spreading, kind=unguarded).hazard(times) if (unguarded != NO_LAW).any() else None
        leaves = Leaves(up, down, Scenarios.worsening(self.weights), spread, races)
        if self.standby is not None:
            assert self.standby.options is self.options
            if xp is np:
                chances = self.standby.chances(life, float(parameters.mission), self.lengths)
            else:
                chances = self.standby.replayed(self._standby_points, life, xp.asarray(times))
            return self.standby.merged_into(leaves, chances, xp)
        return _average_components(leaves, xp) if self.averages_components else leaves

    @cached_property
    def _standby_points(self) -> Recording:
        assert self.standby is not None
        life, _ = self._clocks(self.parameters, np)
        return self.standby.recorded(life, float(self.parameters.mission), self.lengths)

    def _clocks(self, parameters: Parameters, xp: ModuleType) -> tuple[Clocks, Clocks]:
        options = self.options
        age = xp.asarray(parameters.age)[:, None] * options.age_factor
        present = xp.asarray(parameters.hazard_factor)[:, None]
        factor = xp.where(options.keeps_factor, present, options.hazard_factor)
        running = np.where(options.starts_failed, 0.0, 1.0)

        def joined(leading: Array, further: Array, own: Array) -> Array:
            return xp.concatenate([xp.asarray(leading), xp.asarray(own if further is None else further)], 1)

        own = self.parameters
        life = joined(parameters.life, parameters.further_life, own.further_life)
        spreading = joined(
            parameters.propagating_life, parameters.further_propagating_life, own.further_propagating_life
        )
        return (
            Clocks(self.laws, self.life_kind, life, age, factor, xp),
            Clocks(self.laws, self.propagating_kind, spreading, age, running, xp),
        )

    @cached_property
    def onsets(self) -> np.ndarray:
        """The times after the mission's start at which some option's hazard sets in, ascending."""
        life, spreading = self._clocks(self.parameters, np)
        of_sums = [] if self.standby is None else [self.standby.onsets(life, float(self.parameters.mission))]
        return np.unique(np.concatenate([life.onsets(), spreading.onsets(), *of_sums]))

    def on_scenarios(self, lengths: np.ndarray, weights: np.ndarray) -> "Survival":
        """The same components in missions of other relative lengths, with a race grid to suit."""
        unit = float(self.parameters.mission)
        grid = self.racers.grid(*self._clocks(self.parameters, np), unit, lengths) if self.racers else None
        return replace(self, lengths=lengths, weights=weights, race_grid=grid)


def _average_components(leaves: Leaves, xp: ModuleType) -> Leaves:
    """One scenario of averages. A propagating component's chances are those given that it spreads nothing."""
    weights, spread = leaves.weights, None
    if leaves.spread is not None:
        least = leaves.spread[..., :1]  # taken out, so that the chance of not spreading cannot underflow
        excess = xp.where(leaves.spread < least, 0.0, leaves.spread - least)
        kept = weights * xp.exp(-excess)
        total = kept.sum(axis=-1, keepdims=True)
        lost = (weights * -xp.expm1(-excess)).sum(axis=-1, keepdims=True)
        spread = least - xp.where(lost < 0.5, xp.log1p(-xp.where(lost < 0.5, lost, 0.0)), xp.log(total))
        weights = (kept / total)[:, :, None]
    up, down = ((chance * weights).sum(axis=-1, keepdims=True) for chance in (leaves.up, leaves.down))
    return Leaves(up / (up + down), down / (up + down), Scenarios.certain(), spread, None)

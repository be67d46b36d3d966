"""From components to `Leaves`, as a pure function of the numbers that users may differentiate."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from types import ModuleType
from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.arrays import Array
from selmaint_jax.backend.tolerances import LEAST_CHANCE
from selmaint_jax.lowering.deadline import check_deadline
from selmaint_jax.lowering.leaves import Leaves
from selmaint_jax.lowering.scenarios import Scenarios
from selmaint_jax.lowering.survival import durations
from selmaint_jax.lowering.survival.clocks import LEADING, NO_LAW, Clocks, Formulas, law_table
from selmaint_jax.lowering.survival.gauss import Rule
from selmaint_jax.lowering.survival.isolation import racing_dependants
from selmaint_jax.lowering.survival.option_table import OptionTable, option_table
from selmaint_jax.lowering.survival.probes import SMALL_RELIABILITY, component_probes
from selmaint_jax.lowering.survival.quadrature import median_and_longest, mission_rule
from selmaint_jax.lowering.survival.races import RaceGrid, Racers
from selmaint_jax.lowering.survival.standby.groups import StandbyGroups
from selmaint_jax.lowering.survival.standby.lineups import groups_of
from selmaint_jax.lowering.survival.standby.sums import Recording
from selmaint_jax.model import Discrete, DurationLaw, Problem, ProblemError

Probe = Callable[[Leaves], Array]
"""Gives [K, Q] system reliabilities and unreliabilities that the mission's quadrature must get right."""

_PROBED_AT_ONCE = 500_000  # entries of `Leaves.up`
_LEAST_RACED_CHANCE = 1e-140  # the evaluator takes a race that is held with a chance of 1e-150 as lost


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
                chances = self.standby.exact(life, float(parameters.mission), self.lengths)
            else:
                chances = self.standby.replayed(self._standby_points, life, xp.asarray(times))
            return self.standby.joined(leaves, chances, xp)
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


def lower_survival(problem: Problem, probe: Probe | None = None) -> Survival:
    """Lower the components of `problem`, and choose the quadrature points of its mission and its races."""
    survival = _without_scenarios(problem)
    law = problem.mission.duration
    if law is None or isinstance(law, int | float) or not survival.parameters.mission:
        return survival.on_scenarios(np.ones(1), np.ones(1))
    by_component = problem.mission.averaging == "component"
    if by_component and survival.racers is not None:
        raise ProblemError(
            "mission.averaging: `component` gives each component a mission length of its own, so a trigger "
            "cannot race its propagating dependants; use `averaging: system`"
        )
    if by_component and survival.standby is not None:
        raise ProblemError(
            "mission.averaging: `component` gives each component a mission length of its own, so the members "
            "of a standby group cannot take turns in one; use `averaging: system`"
        )
    if (survival.life_kind == NO_LAW).all():
        return survival.on_scenarios(np.ones(1), np.ones(1))
    lengths, weights = _fitted_rule(law, survival, None if by_component else probe, by_component)
    return replace(survival.on_scenarios(lengths, weights), averages_components=by_component)


def _fitted_rule(law: DurationLaw, survival: Survival, probe: Probe | None, by_component: bool) -> Rule:
    """Mission lengths, as multiples of the mean, and their weights."""
    unit = survival.parameters.mission
    size = survival.options.up.size if survival.standby is None else survival.standby.source.size
    at_once = max(8, min(128, _PROBED_AT_ONCE // size))
    least = LEAST_CHANCE if survival.racers is None else _LEAST_RACED_CHANCE
    probed = [survival]

    def chances(lengths: np.ndarray) -> np.ndarray:
        check_deadline()
        leaves = [
            one.on_scenarios(lengths / unit, np.full(len(lengths), 1 / len(lengths))).leaves for one in probed
        ]
        rows = component_probes(leaves[0], combined=not by_component, pooled=not by_component)
        return rows if probe is None else np.concatenate([rows, *map(probe, leaves)])

    def integrands(lengths: np.ndarray) -> np.ndarray:
        return np.hstack([chances(lengths[i : i + at_once]) for i in range(0, len(lengths), at_once)])

    lengths, weights = mission_rule(law, integrands, least, survival.onsets)
    # A probed plan that leaves a component failed may score 0, and so hide how low a working plan can go.
    if probe is not None and survival.options.starts_failed.any():
        revived = _revived(survival)
        rows = np.asarray(probe(revived.on_scenarios(lengths / unit, weights).leaves))
        if ((rows[:, 0] > rows[:, -1]) & (rows @ weights < SMALL_RELIABILITY)).any():
            probed.append(revived)
            lengths, weights = mission_rule(law, integrands, least, survival.onsets)
    return lengths / unit, weights


def _revived(survival: Survival) -> Survival:
    """With each option that leaves a component failed replaced by the weakest that does not."""
    failed, racers = survival.options.starts_failed, survival.racers
    works = (
        replace(survival, racers=None, standby=None)
        .on_scenarios(np.ones(1), np.ones(1))
        .leaves.up[:, :, 0, 0]
    )
    weakest = np.where(failed, np.inf, works).argmin(axis=1, keepdims=True)
    chosen = np.arange(len(failed))[:, None], np.where(failed, weakest, np.arange(failed.shape[1]))
    options = OptionTable(*(table[chosen] for table in survival.options))
    if racers is not None:
        racers = replace(racers, starts_failed=options.starts_failed[racers.trigger])
    standby = survival.standby and survival.standby.substituted(chosen[1], options)
    return replace(survival, options=options, racers=racers, standby=standby)


def _without_scenarios(problem: Problem) -> Survival:
    components, duration = problem.resolved.values(), problem.mission.duration or 0.0
    laws, kinds, numbers = law_table([c.life for c in components] + [c.propagating_life for c in components])
    life, spreading = np.split(numbers, 2)
    parameters = Parameters(
        age=np.array([component.age for component in components], dtype=float),
        hazard_factor=np.array([component.hazard_factor for component in components], dtype=float),
        life=life[:, :LEADING],
        propagating_life=spreading[:, :LEADING],
        mission=np.array(duration if isinstance(duration, int | float) else durations.mean(duration), float),
        further_life=life[:, LEADING:],
        further_propagating_life=spreading[:, LEADING:],
    )
    options = option_table(problem)
    life_kind, propagating_kind = np.split(kinds, 2)
    return Survival(
        parameters,
        options,
        laws,
        life_kind,
        propagating_kind,
        _racers(problem, options),
        np.ones(1),
        np.ones(1),
        standby=_standby(problem, options, float(parameters.mission)),
    )


def _standby(problem: Problem, options: OptionTable, unit: float) -> StandbyGroups | None:
    groups, law = groups_of(problem), problem.mission.duration
    if not groups:
        return None
    counts = np.array([len(actions) for actions in problem.open_actions.values()])
    if law is None or isinstance(law, int | float | Discrete) or not unit:
        return StandbyGroups.of(groups, counts, options, None)
    return StandbyGroups.of(groups, counts, options, median_and_longest(law))


def _racers(problem: Problem, options: OptionTable) -> Racers | None:
    races = racing_dependants(problem)
    if not races:
        return None
    row = {name: index for index, name in enumerate(problem.resolved)}
    width = max(map(len, races.values()))
    padded = [names + [trigger] * (width - len(names)) for trigger, names in races.items()]
    triggers = np.array([row[name] for name in races])
    dependants = np.array([[row[name] for name in names] for names in padded])
    return Racers(triggers, dependants, options.starts_failed[triggers])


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

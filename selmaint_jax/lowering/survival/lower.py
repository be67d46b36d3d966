"""A problem's components as a `Survival`, on the mission lengths that integrate it accurately."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from selmaint_jax.backend.arrays import Array
from selmaint_jax.backend.tolerances import LEAST_CHANCE
from selmaint_jax.lowering.deadline import check_deadline
from selmaint_jax.lowering.leaves import Leaves
from selmaint_jax.lowering.survival import durations
from selmaint_jax.lowering.survival.adaptive_rule import median_and_longest
from selmaint_jax.lowering.survival.chances import Parameters, Survival
from selmaint_jax.lowering.survival.clocks import LEADING, NO_LAW, law_table
from selmaint_jax.lowering.survival.gauss import Rule
from selmaint_jax.lowering.survival.isolation import racing_dependants
from selmaint_jax.lowering.survival.option_table import OptionTable, option_table
from selmaint_jax.lowering.survival.probes import SMALL_RELIABILITY, component_probes
from selmaint_jax.lowering.survival.quadrature import mission_rule
from selmaint_jax.lowering.survival.races import Racers
from selmaint_jax.lowering.survival.standby.groups import StandbyGroups
from selmaint_jax.lowering.survival.standby.lineups import groups_of
from selmaint_jax.model import Discrete, DurationLaw, Problem, ProblemError

Probe = Callable[[Leaves], Array]
"""Gives [K, Q] system reliabilities and unreliabilities that the mission's quadrature must get right."""

_PROBED_AT_ONCE = 500_000  # entries of `Leaves.up`
_LEAST_RACED_CHANCE = 1e-140  # the evaluator takes a race that is held with a chance of 1e-150 as lost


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
    alone = replace(survival, racers=None, standby=None).on_scenarios(np.ones(1), np.ones(1))
    works = alone.leaves.up[:, :, 0, 0]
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

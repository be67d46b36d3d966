"""Standby groups as variables: their chances take the place of their members' in the leaves."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from selmaint_jax.backend.arrays import Array, Namespace
from selmaint_jax.lowering.leaves import Leaves
from selmaint_jax.lowering.survival.clocks import Clocks
from selmaint_jax.lowering.survival.option_table import OptionTable
from selmaint_jax.lowering.survival.standby.convolution import NoConvergenceError
from selmaint_jax.lowering.survival.standby.lineups import Group, Lineups, lineups_of
from selmaint_jax.lowering.survival.standby.lives import Lives
from selmaint_jax.lowering.survival.standby.sums import Horizon, Recording, Sums
from selmaint_jax.lowering.variables import Variables, variable_members
from selmaint_jax.model import ProblemError

_NEGLIGIBLE_SHARE = 1e-12  # of the least chance that a group can have under any plan
_MOST_TIMES = 128  # integrating at each of more mission lengths is slower than making a table
_MOST_KINKS = 256  # of one sum
_MOST_ONSETS = 128  # past this none is given: the kinks are mild, and the mission's rule finds those it needs
_MOST_RECORDED_POINTS = 4_000_000  # a gradient over them takes some gigabytes


@dataclass(frozen=True, eq=False)
class StandbyGroups:
    """All the standby groups of a problem. E counts their joint options, and L their members' lives."""

    groups: Sequence[Group]
    options: OptionTable  # that the lineups were made for
    variables: Variables
    lineups: Lineups
    source: np.ndarray  # [V, J] a row among the components' options [n * O], and then the lineups' [E]
    lengths: tuple[float, float] | None  # a continuous mission's median and longest, as multiples of its mean
    _cache: dict[bytes, Sums] = field(
        default_factory=dict
    )  # the last sums; a mission's rule reads them often

    @classmethod
    def of(
        cls,
        groups: Sequence[Group],
        counts: np.ndarray,
        options: OptionTable,
        lengths: tuple[float, float] | None,
    ) -> "StandbyGroups":
        lineups = lineups_of(groups, counts, options)
        variables = Variables.of(variable_members([group.members for group in groups], len(counts)), counts)
        first = variables.members[:, 0] * options.age_factor.shape[1]
        own = variables.owner[[group.members[0] for group in groups]]
        first[own] = options.age_factor.size + np.cumsum(variables.sizes[own]) - variables.sizes[own]
        joint = np.arange(variables.sizes.max())
        source = first[:, None] + np.where(joint < variables.sizes[:, None], joint, 0)
        return cls(groups, options, variables, lineups, source, lengths)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_cache": {}}

    def substituted(self, chosen: np.ndarray, options: OptionTable) -> "StandbyGroups":
        """For a table in which each option [n, O] has been replaced by the `chosen` one."""
        variables, (count, width) = self.variables, self.source.shape
        own = np.arange(width) // np.maximum(variables.strides, 1)[..., None] % variables.counts[..., None]
        joint = (chosen[variables.members[..., None], own] * variables.strides[..., None]).sum(axis=1)
        return replace(self, options=options, source=self.source[np.arange(count)[:, None], joint])

    def for_plan(self, plan: np.ndarray) -> "StandbyGroups":
        """The groups with this plan's lives in place of every option's, so a gradient takes fewer points."""
        rows = np.arange(len(plan))[:, None]
        columns = np.broadcast_to(plan[:, None], self.options.age_factor.shape)
        counts = np.empty(len(plan), int)
        is_member = self.variables.strides > 0
        counts[self.variables.members[is_member]] = self.variables.counts[is_member]
        lineups = lineups_of(self.groups, counts, OptionTable(*(t[rows, columns] for t in self.options)))
        return replace(self, lineups=lineups._replace(options=plan[lineups.components]), _cache={})

    def chances(self, life: Clocks, unit: float, lengths: np.ndarray) -> np.ndarray:
        """[2, E, Q] up and down for each joint option, in missions of `unit * lengths`, under NumPy."""
        if not len(self.lineups.components):
            return self._mixed(np.empty((2, 0, len(lengths))), np)
        with self._refusing():
            sums = self._sums(life, self._horizon(unit, lengths, probes=True))
            up, down = self._mixed(sums.chances(unit * lengths), np)
        # Bounds rely on a longer mission being no safer, even in the last digit.
        return np.stack([np.minimum.accumulate(up, axis=1), np.maximum.accumulate(down, axis=1)])

    def onsets(self, life: Clocks, unit: float) -> np.ndarray:
        """The times at which sums of lives have kinks, for a continuous mission's rule."""
        if not self.lineups.steps:
            return np.empty(0)
        with self._refusing():
            sums = self._sums(life, self._horizon(unit, np.ones(1), probes=True))
            kinks = np.unique(np.concatenate([*sums.kinks()]))
        return kinks[kinks > 0] if len(kinks) <= _MOST_ONSETS else np.empty(0)

    def recorded(self, life: Clocks, unit: float, lengths: np.ndarray) -> Recording:
        """The quadrature points that these numbers need, for `replayed`."""
        if not len(self.lineups.components):
            return Recording([])
        with self._refusing():
            recording = self._sums(life, self._horizon(unit, lengths, probes=False)).recorded(unit * lengths)
        if recording.points > _MOST_RECORDED_POINTS:
            raise ProblemError(
                f"standby: a gradient by ages, lives or the mission would take {recording.points:,} "
                f"quadrature points, more than the limit of {_MOST_RECORDED_POINTS:,}; pin some members"
            )
        return recording

    def replayed(self, recording: Recording, life: Clocks, times: Array) -> Array:
        """As `chances`, on the points of a recording, under any array module."""
        if not len(self.lineups.components):
            return self._mixed(life.xp.zeros((2, 0, len(times))), life.xp)
        return self._mixed(recording.chances(self._lives(life), times), life.xp)

    def merged_into(self, leaves: Leaves, chances: Array, xp: Namespace) -> Leaves:
        """Leaves by variable, from the `leaves` by component and the groups' `chances` [2, E, Q]."""
        is_possible = np.arange(leaves.up.shape[2])[:, None] == 0  # a group has one event
        up, down = (
            xp.concatenate([own.reshape(-1, *own.shape[2:]), xp.where(is_possible, side[:, None], never)])
            for own, side, never in zip(leaves[:2], chances, (0.0, 1.0), strict=True)
        )
        return leaves._replace(up=up[self.source], down=down[self.source], variables=self.variables)

    def _mixed(self, chances: Array, xp: Namespace) -> Array:
        """[2, E, Q] for each joint option, from the chances [2, S, Q] of the lives and their sums."""
        none = xp.broadcast_to(np.array([0.0, 1.0])[:, None, None], (2, 1, chances.shape[2]))
        terms = xp.concatenate([none, chances], axis=1)[:, self.lineups.sums]
        up, down = (terms * self.lineups.shares[..., None]).sum(axis=2)
        return xp.where(down < 0.5, xp.stack([1 - down, down]), xp.stack([up, 1 - up]))

    def _lives(self, life: Clocks) -> Lives:
        return Lives.of(life, self.lineups.components, self.lineups.options)

    def _horizon(self, unit: float, lengths: np.ndarray, probes: bool) -> Horizon:
        """The times at which sums are read. With `probes`, a continuous mission may be read at any length."""
        times = unit * lengths[unit * lengths > 0] if unit * lengths[-1] > 0 else np.ones(1)
        if self.lengths is None or not unit:
            return Horizon(times[0], times[-1], times[-1], len(lengths) > _MOST_TIMES)
        median, longest = (unit * length for length in self.lengths)
        reach = max(longest, unit * lengths[-1], unit) if probes else times[-1]
        return Horizon(median, median, reach, probes or len(lengths) > _MOST_TIMES)

    def _sums(self, life: Clocks, horizon: Horizon) -> Sums:
        lives = self._lives(life)
        key = lives.numbers.tobytes() + np.array(horizon).tobytes()
        if (sums := self._cache.get(key)) is None:
            if lives.kinks.shape[1] ** (len(self.lineups.steps) + 1) > _MOST_KINKS:
                raise ProblemError(
                    "standby: members have too many failure modes with a Weibull location for groups of "
                    f"{len(self.lineups.steps) + 1}; their sums cannot be computed to 1e-8"
                )
            sums = Sums(lives, self.lineups.steps, horizon, self._negligible(lives, horizon))
            self._cache.clear()
            self._cache[key] = sums
        return sums

    def _negligible(self, lives: Lives, horizon: Horizon) -> np.ndarray:
        """[2, L] the absolute error allowed in the up and down of any sum with each life.

        It is a tiny share of a lower bound on the group's chances: a group lasts if its first member does,
        and fails if no member lasts an even share of the mission.
        """
        group, rows = self.lineups.group, np.arange(len(lives.kind))
        sizes = np.array([len(own.members) for own in self.groups])[group]
        up, down = lives.chances(rows, np.c_[np.full(len(rows), horizon.long), horizon.short / sizes])
        least = np.ones((2, len(self.groups)))
        np.minimum.at(least[0], group, up[:, 0])
        by_member = np.flatnonzero(np.diff(self.lineups.components, prepend=-1))
        np.multiply.at(least[1], group[by_member], np.minimum.reduceat(down[:, 1], by_member))
        return np.asarray(_NEGLIGIBLE_SHARE * least[:, group])

    @contextmanager
    def _refusing(self) -> Iterator[None]:
        try:
            yield
        except NoConvergenceError as error:
            raise self.groups[self.lineups.group[error.life]].refusal(
                "cannot be computed to 1e-8, because its members' chances change too abruptly with time; "
                "check the shapes and spreads of their life laws"
            ) from None

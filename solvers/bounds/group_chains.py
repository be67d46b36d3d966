"""Bound stages in series whose repeat-saving groups span them, by settling accounts between the two.

A stage pays a fee for the members that its pattern gives each group, and the group is paid that fee. Fees
cancel in every plan, so for any fees, the stages' least totals plus the groups' least totals are a bound.
A group's least total is a shortest path along its stages, with the count so far as the state. Unlike a
chord, this knows that the cheap later members come only with the dear first ones.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.tolerances import BARRIER, FORMULA_MARGIN

from ..reduction.space import Space

FREE, BARRED = 0, 1  # the slots of no members, and of a count that no pattern has


@dataclass(frozen=True)
class Chains:
    """A slot is a stage, a group and a number of members. Each slot has a fee."""

    features: np.ndarray  # [features, P] uses without the groups' charges, then risks by level and scenario
    stage: np.ndarray  # [P] ascending
    pattern: np.ndarray  # [P] its place among the space's patterns of that stage
    slots: np.ndarray  # [m, P] those that a pattern pays for
    meanings: np.ndarray  # [3, slots] stage, group and members
    curves: np.ndarray  # [features, G, K] the groups' charges by count
    order: np.ndarray  # [S] in which the chains visit the stages
    resources: int  # the first features

    @classmethod
    def of(cls, space: Space) -> "Chains":
        groups, sizes = sorted(space.open_groups), [len(patterns) for patterns in space.variables]
        stage = np.repeat(np.arange(len(sizes)), sizes)
        starts = np.cumsum([0, *sizes])
        members = np.zeros((len(groups), len(stage)), np.int32)
        for patterns, start in zip(space.variables, starts, strict=False):
            for tally, counts in patterns.tallies.items():
                members[groups.index(tally.subject), start : start + len(counts)] = counts
        pattern, group = np.nonzero(members.T)
        meanings, slot = np.unique(
            [stage[pattern], group, members[group, pattern]], axis=1, return_inverse=True
        )
        place = np.arange(len(pattern)) - np.searchsorted(pattern, pattern)
        slots = np.full((place.max(initial=0) + 1, len(stage)), FREE)
        slots[place, pattern] = BARRED + 1 + slot.ravel()
        use = np.hstack([patterns.use for patterns in space.variables])
        features = np.vstack([use, space.own_risks().reshape(-1, len(stage))])
        largest = np.maximum.reduceat(members, starts[:-1], axis=1).sum(axis=1).max()
        curves = np.zeros((len(features), len(groups), largest + 1))
        curves[: len(use)] = space.task.curves[groups, : largest + 1].transpose(2, 0, 1)
        meanings = np.pad(meanings, ((0, 0), (BARRED + 1, 0)))
        own = np.arange(len(stage)) - starts[stage]
        return cls(features, stage, own, slots, meanings, curves, np.arange(len(sizes)), len(use))

    def keeping(self, kept: np.ndarray) -> "Chains":
        """With only these patterns [P], of which each stage must have one. Slots keep their numbers."""
        features, slots = self.features[:, kept], self.slots[:, kept]
        return replace(
            self, features=features, stage=self.stage[kept], pattern=self.pattern[kept], slots=slots
        )

    @cached_property
    def starts(self) -> np.ndarray:
        return np.flatnonzero(np.diff(self.stage, prepend=-1))

    @cached_property
    def _used(self) -> np.ndarray:
        return np.setdiff1d(self.slots, FREE)

    @cached_property
    def links(self) -> np.ndarray:
        """[S + 1, G] how many of a group's stages come before each step."""
        holds = np.zeros((len(self.order), self.curves.shape[1]), int)
        holds[tuple(self.meanings[:2, self._used])] = 1
        return np.pad(np.cumsum(holds[self.order], axis=0), ((1, 0), (0, 0)))

    @cached_property
    def arcs(self) -> np.ndarray:
        """[L, members, G] the slot for adding so many members at each link of a group's chain."""
        stage, group, members = self.meanings[:, self._used]
        arcs = np.full((self.links.max(), members.max(initial=0) + 1, self.curves.shape[1]), BARRED)
        arcs[:, 0] = FREE
        arcs[self.links[np.argsort(self.order)[stage], group], members, group] = self._used
        return arcs

    @cached_property
    def following(self) -> np.ndarray:
        """[members, K] the count after adding so many. No path gets to where it is capped."""
        counts = self.curves.shape[2]
        return np.minimum(np.arange(self.arcs.shape[1])[:, None] + np.arange(counts), counts - 1)

    @cached_property
    def shares(self) -> np.ndarray:
        """[features, slots] the members' part of the charge, if their group were half its largest size."""
        largest = (self.arcs[:, 1:] != BARRED).sum(axis=(0, 1))
        half = np.clip(largest // 2, 1, self.curves.shape[2] - 1)
        return (self.curves[:, np.arange(len(half)), half] / half)[:, self.meanings[1]] * self.meanings[2]

    def priced(self, weights: np.ndarray, fees: np.ndarray) -> np.ndarray:
        """[..., P] for weights [..., features] and fees [..., slots]."""
        return weights @ self.features + sum(fees.take(slots, axis=-1) for slots in self.slots)

    def tolls(self, fees: np.ndarray) -> np.ndarray:
        """[..., L, members, G] what each arc adds to its group's total."""
        return np.where(self.arcs == BARRED, BARRIER, -fees.take(self.arcs, axis=-1))

    def ahead(self, weights: np.ndarray, fees: np.ndarray) -> "Ahead":
        """For T weightings [T, features], each with its fees [T, slots]. Margins cover weights from 0 up."""
        tolls, priced = self.tolls(fees), self.priced(weights, fees)
        groups = np.empty((len(weights), len(self.arcs) + 1, *self.curves.shape[1:]))
        groups[:, -1] = np.tensordot(weights, self.curves, 1)
        for link in reversed(range(len(self.arcs))):
            onward = groups[:, link + 1][..., self.following]
            groups[:, link] = (onward + tolls[:, link].swapaxes(1, 2)[..., None]).min(axis=2)
        least = np.minimum.reduceat(priced, self.starts, axis=1)
        stages = np.pad(np.cumsum(least[:, self.order[::-1]], axis=1)[:, ::-1], ((0, 0), (0, 1)))
        # Fees of either sign cancel, so the rounding is a share of all that might have been added.
        error = FORMULA_MARGIN * (np.abs(least).sum(axis=1) + 2 * np.abs(fees).sum(axis=1))
        groups[...] -= FORMULA_MARGIN * np.abs(groups)
        return Ahead(stages - error[:, None], groups, priced - least[:, self.stage])


class Ahead(NamedTuple):
    """The least that a partial plan has yet to add, in each of T weightings."""

    stages: np.ndarray  # [T, S + 1] by step, from the stages to come
    groups: np.ndarray  # [T, L + 1, G, K] by link and count so far: the whole charge, less the fees to come
    reduced_costs: np.ndarray  # [T, P] what a pattern adds to its stage's least

    @property
    def least(self) -> np.ndarray:
        """[T] no whole plan weighs less."""
        return self.stages[:, 0] + self.groups[:, 0, :, 0].sum(axis=1)

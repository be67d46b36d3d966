"""Which lives follow one another under each joint option of each group."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from selmaint_jax.errors import shown
from selmaint_jax.lowering.survival.option_table import OptionTable
from selmaint_jax.lowering.survival.standby.sums import Step
from selmaint_jax.lowering.variables import joint_options
from selmaint_jax.model import Problem, ProblemError

_MOST_JOINT_OPTIONS = 1024  # each takes an integral, and every variable's table is padded to the widest


class Group(NamedTuple):
    members: tuple[int, ...]  # components, in the order in which they run
    switch: float
    first_name: str  # for messages

    def refusal(self, cause: str) -> ProblemError:
        return ProblemError(f"standby: the group of {shown(self.first_name)} {cause}")


def groups_of(problem: Problem) -> list[Group]:
    """The standby groups of two or more members; one alone is an ordinary component."""
    gates = [gate for gate in problem.standby_groups if len(gate.of) > 1]
    row = {name: index for index, name in enumerate(problem.resolved if gates else ())}
    return [Group(tuple(row[name] for name in gate.of), gate.switch, gate.of[0]) for gate in gates]


class Lineups(NamedTuple):
    """Each joint option's life, as a mixture of sums of its members' lives.

    A group ends with its k-th working member if the next changeover fails, or none is left. So its life is a
    mixture, over k, of the sum of the first k lives. Axes: L lives, E joint options of all groups, K terms.
    """

    components: np.ndarray  # [L] whose life it is,
    options: np.ndarray  # [L] under which option,
    group: np.ndarray  # [L] and in which group
    steps: tuple[Step, ...]
    sums: np.ndarray  # [E, K] each term's sum: 0 for that of no life; then the lives, and each step's rows
    shares: np.ndarray  # [E, K] each term's chance


class _Life(NamedTuple):
    component: int
    option: int
    group: int


class _Term(NamedTuple):
    lives: int  # how many are added up
    row: int  # among the sums of that many
    share: float


_Rows = list[dict[tuple[int, int], int]]
"""For each step, the row of each sum, by the earlier sum's row and the life that is added."""


def lineups_of(groups: Sequence[Group], counts: np.ndarray, table: OptionTable) -> Lineups:
    lives: list[_Life] = []
    most = max(len(group.members) for group in groups)
    rows: _Rows = [{} for _ in range(most - 1)]
    mixtures: list[list[_Term]] = []
    for number, group in enumerate(groups):
        sizes = counts[list(group.members)].tolist()
        if math.prod(sizes) > _MOST_JOINT_OPTIONS:
            raise group.refusal(
                f"has {math.prod(sizes):,} ways to choose its members' actions, more than the limit of "
                f"{_MOST_JOINT_OPTIONS:,}; give them fewer actions"
            )
        life_of = [_lives(table, member, counts[member], number, lives) for member in group.members]
        for options in joint_options(sizes).T.tolist():
            working = [own[option] for own, option in zip(life_of, options, strict=True) if option in own]
            mixtures.append(_mixture(working, group.switch, rows))
    steps = tuple(Step(*np.array(list(own)).T) for own in rows if own)
    first = np.cumsum([0, 1, len(lives), *map(len, rows)])
    padded = np.array([mixture + [_Term(0, 0, 0.0)] * (most - len(mixture)) for mixture in mixtures])
    sums = first[padded[..., 0].astype(int)] + padded[..., 1].astype(int)
    components, options, owners = np.array(lives, int).reshape(-1, 3).T
    return Lineups(components, options, owners, steps, sums, padded[..., 2])


def _lives(table: OptionTable, member: int, count: int, group: int, lives: list[_Life]) -> dict[int, int]:
    """For each option that leaves the member working, its position in `lives`, to which new ones are added.

    Options with the same effect share a life.
    """
    effects = np.c_[table.age_factor[member], table.hazard_factor[member], table.keeps_factor[member]]
    by_effect: dict[tuple[float, ...], int] = {}
    found = {}
    for option in np.flatnonzero(~table.starts_failed[member, :count]).tolist():
        found[option] = by_effect.setdefault(tuple(effects[option]), len(lives))
        if found[option] == len(lives):
            lives.append(_Life(member, option, group))
    return found


def _mixture(working: list[int], switch: float, rows: _Rows) -> list[_Term]:
    """The terms for these lives in turn, adding new sums to `rows`. A failed member is no changeover."""
    if not working:
        return [_Term(0, 0, 1.0)]
    mixture, row, reached = [], working[0], 1.0
    for count, life in enumerate(working[1:] if switch else (), start=1):
        mixture.append(_Term(count, row, reached * (1 - switch)))
        row, reached = rows[count - 1].setdefault((row, life), len(rows[count - 1])), reached * switch
    return [*mixture, _Term(len(mixture) + 1, row, reached)]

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

MAX_JOINT_OPTIONS = 1024  # each takes an integral, and every variable's table is padded to the widest


class Group(NamedTuple):
    members: tuple[int, ...]  # components, in the order in which they run
    switch: float
    first_name: str  # for messages

    def refusal(self, cause: str) -> ProblemError:
        return ProblemError(f"standby: the group of {shown(self.first_name)} {cause}")


def groups_of(problem: Problem) -> list[Group]:
    """Those of two or more members; one alone is an ordinary component."""
    gates = [gate for gate in problem.standby_groups if len(gate.of) > 1]
    row = {name: index for index, name in enumerate(problem.resolved if gates else ())}
    return [Group(tuple(row[name] for name in gate.of), gate.switch, gate.of[0]) for gate in gates]


class Lineups(NamedTuple):
    """A group ends with its k-th working member if the next changeover fails, or none is left.

    So its life is a mixture of the sums of the first k lives. Axes: L lives, E joint options of all groups.
    """

    components: np.ndarray  # [L]
    options: np.ndarray  # [L]
    group: np.ndarray  # [L]
    steps: tuple[Step, ...]
    sums: np.ndarray  # [E, K] 0 for the sum of no life; then the lives, and each step's rows
    shares: np.ndarray  # [E, K]


def lineups_of(groups: Sequence[Group], counts: np.ndarray, table: OptionTable) -> Lineups:
    lives: list[tuple[int, int, int]] = []
    most = max(len(group.members) for group in groups)
    rows: list[dict[tuple[int, int], int]] = [{} for _ in range(most - 1)]  # by step
    mixtures: list[list[tuple[int, int, float]]] = []  # how many lives, which sum of so many, and its share
    for number, group in enumerate(groups):
        sizes = counts[list(group.members)].tolist()
        if math.prod(sizes) > MAX_JOINT_OPTIONS:
            raise group.refusal(
                f"has {math.prod(sizes):,} ways to choose its members' actions, more than the limit of "
                f"{MAX_JOINT_OPTIONS:,}; give them fewer actions"
            )
        life_of = [_lives(table, member, counts[member], number, lives) for member in group.members]
        for options in joint_options(sizes).T.tolist():
            working = [own[option] for own, option in zip(life_of, options, strict=True) if option in own]
            mixtures.append(_mixture(working, group.switch, rows))
    steps = tuple(Step(*np.array(list(own)).T) for own in rows if own)
    first = np.cumsum([0, 1, len(lives), *map(len, rows)])
    padded = np.array([mixture + [(0, 0, 0.0)] * (most - len(mixture)) for mixture in mixtures])
    sums = first[padded[..., 0].astype(int)] + padded[..., 1].astype(int)
    components, options, owners = np.array(lives, int).reshape(-1, 3).T
    return Lineups(components, options, owners, steps, sums, padded[..., 2])


def _lives(
    table: OptionTable, member: int, count: int, group: int, lives: list[tuple[int, int, int]]
) -> dict[int, int]:
    """The life of each option that leaves the member working. Options with the same effect share one."""
    effects = np.c_[
        table.age_factor[member], table.hazard_factor[member], table.keeps_factor[member]
    ].tolist()
    found: dict[int, int] = {}
    for option in np.flatnonzero(~table.starts_failed[member, :count]).tolist():
        found[option] = next(
            (found[other] for other in found if effects[other] == effects[option]), len(lives)
        )
        if found[option] == len(lives):
            lives.append((member, option, group))
    return found


def _mixture(
    working: list[int], switch: float, rows: list[dict[tuple[int, int], int]]
) -> list[tuple[int, int, float]]:
    """Adds the sums that it needs to `rows`. Skipping a failed member is no changeover."""
    if not working:
        return [(0, 0, 1.0)]
    mixture, row, reached = [], working[0], 1.0
    for count, life in enumerate(working[1:] if switch else (), start=1):
        mixture.append((count, row, reached * (1 - switch)))
        row, reached = rows[count - 1].setdefault((row, life), len(rows[count - 1])), reached * switch
    return [*mixture, (len(mixture) + 1, row, reached)]

"""One pure function from plans to everything that is reported about them."""

from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.arrays import Array, Namespace
from selmaint_jax.backend.tolerances import LEAST_CHANCE, LIMIT_SLACK, risk_margin
from selmaint_jax.evaluator.reliability import reliability, unit_chances, voted
from selmaint_jax.lowering.choices import Picked
from selmaint_jax.lowering.leaves import Leaves
from selmaint_jax.lowering.resources.account import Account
from selmaint_jax.lowering.structure.fleet import FleetProgram
from selmaint_jax.lowering.structure.program import Program


class Floors(NamedTuple):
    """Each level's floor, tested on the side that holds more digits; the other side always passes."""

    least_reliability: Array  # [levels]
    most_unreliability: Array  # [levels]

    @classmethod
    def of(cls, floors: tuple[float, ...]) -> "Floors":
        floor = np.array(floors, float)
        # The second term is the rounding of a floor such as 0.999999999999 to binary.
        most = (1 - floor) * (1 + LIMIT_SLACK) + np.where(floor < 1, np.finfo(float).epsneg, 0)
        return cls(np.where(floor <= 0.5, floor * (1 - LIMIT_SLACK), 0), np.where(floor > 0.5, most, np.inf))

    @property
    def most_risks(self) -> np.ndarray:
        """[levels] the floors as limits on -log(reliability); infinite where there is none."""
        from_down = -np.log1p(-np.minimum(self.most_unreliability, 0.75))
        from_up = np.where(
            self.least_reliability > 0, -np.log(np.maximum(self.least_reliability, LEAST_CHANCE)), np.inf
        )
        return np.where(np.isfinite(self.most_unreliability), from_down, from_up)

    def eased(self, margin: float) -> "Floors":
        """Met by every plan whose risks are at most this share above those that meet these floors."""
        most = -np.expm1((1 + margin) * np.log1p(-np.minimum(self.most_unreliability, 0.75)))
        return Floors(
            self.least_reliability ** (1 + margin), np.where(self.most_unreliability < 1, most, np.inf)
        )

    def near_edge(self, up: Array, down: Array, margin: float) -> Array:
        """Whether rounding by this share could change what `met` says."""
        least, most = self
        return (abs(up - least) < margin * least) | (abs(down - most) < margin * most)

    def met(self, up: Array, down: Array) -> Array:
        return (up >= self.least_reliability) & (down <= self.most_unreliability)


class Tables(NamedTuple):
    """Every number of a problem. These are traced, so new values never recompile."""

    leaves: Leaves
    account: Account
    floors: Floors


class Scores(NamedTuple):
    reliability: Array  # [B, levels]
    unreliability: Array  # [B, levels]
    totals: Array  # [B, K] cost, time, named resources
    feasible: Array  # [B]
    unit_reliability: Array = None  # [B, units] at the top level; [B, 0] without a fleet
    unit_unreliability: Array = None


def score(program: Program, tables: Tables, plans: Array, xp: Namespace) -> Scores:
    """Score plans [B, n] of option indices."""
    choice = Picked(plans.T, xp)
    used = tables.account.totals(choice)
    if not isinstance(program, FleetProgram):
        return judge(tables, *reliability(program, tables.leaves, choice), used, xp)
    mean, units = tables.leaves.scenarios.mean, unit_chances(program, tables.leaves, choice)
    up, down = voted(program, *units, xp)
    scores = judge(tables, mean(up).T, mean(down).T, used, xp)
    return judge_units(program, scores, mean(units[0][-1]).T, mean(units[1][-1]).T, xp)


def judge(tables: Tables, up: Array, down: Array, used: Array, xp: Namespace) -> Scores:
    """Make the two probabilities add up to 1, keeping the smaller, and test every floor and limit."""
    up, down = _complementary(up, down, xp)
    feasible = tables.floors.met(up, down).all(axis=-1) & (used <= tables.account.ceilings).all(axis=-1)
    return Scores(up, down, used, feasible, up[..., :0], down[..., :0])


def judge_units(fleet: FleetProgram, scores: Scores, up: Array, down: Array, xp: Namespace) -> Scores:
    """The scores with each unit's chances [B, units], which must meet the units' floor too."""
    up, down = _complementary(up, down, xp)
    feasible = scores.feasible & unit_floor(fleet).met(up, down).all(axis=-1)
    return scores._replace(feasible=feasible, unit_reliability=up, unit_unreliability=down)


def unit_floor(fleet: FleetProgram) -> Floors:
    """One floor, which broadcasts over the units."""
    return Floors.of((fleet.floor,))


def _complementary(up: Array, down: Array, xp: Namespace) -> tuple[Array, Array]:
    return xp.where(down < 0.5, 1 - down, up), xp.where(down < 0.5, down, 1 - up)


def near_edge(program: Program, tables: Tables, scores: Scores) -> Array:
    """[B] the plans whose verdict could be another if they were scored in another order of operations."""
    margin = risk_margin(len(tables.account.amounts))
    near_floor = tables.floors.near_edge(scores.reliability, scores.unreliability, margin).any(axis=-1)
    if isinstance(program, FleetProgram) and program.floor:
        units = scores.unit_reliability, scores.unit_unreliability
        near_floor = near_floor | unit_floor(program).near_edge(*units, margin).any(axis=-1)
    return near_floor | tables.account.near_edge(scores.totals)

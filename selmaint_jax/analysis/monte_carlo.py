"""A plan's reliability estimated by playing missions, as a check on the exact value."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from selmaint_jax.analysis.arguments import whole_number
from selmaint_jax.analysis.sampling.missions import MissionSampler
from selmaint_jax.display import Displayed
from selmaint_jax.evaluator.prepared import check_is_problem
from selmaint_jax.model import Problem
from selmaint_jax.model.problem import without_pins

_Z = NormalDist().inv_cdf(0.975)  # of a two-sided 95% interval


@dataclass(frozen=True)
class MonteCarlo(Displayed):
    """For each demand level, the share of missions that met it and its 95% Wilson interval (low, high)."""

    samples: int
    seed: int
    reliability: tuple[float, ...]
    interval: tuple[tuple[float, float], ...]
    units: dict[str, float] | None = None  # in a fleet, each unit's share at the top level
    unit_intervals: dict[str, tuple[float, float]] | None = None

    def to_dict(self) -> dict[str, Any]:
        """Plain data, ready for JSON."""
        return {
            "samples": self.samples,
            "seed": self.seed,
            "reliability": list(self.reliability),
            "interval": [list(ends) for ends in self.interval],
            "units": self.units,
            "unit_intervals": self.unit_intervals
            and {unit: list(ends) for unit, ends in self.unit_intervals.items()},
        }


def monte_carlo(problem: Problem, plan: Mapping[str, str], samples: int, *, seed: int = 0) -> MonteCarlo:
    """Estimate a plan's reliability from `samples` missions; a component left out of `plan` gets no action.

    Lives, end states and mission lengths are drawn directly, with no formula of the exact evaluator.

    >>> pump = {"reliability": 0.5, "actions": [{"name": "replace", "reliability": 0.9}]}
    >>> problem = Problem(structure="pump", components={"pump": pump})
    >>> [(low, high)] = monte_carlo(problem, {"pump": "replace"}, 10_000).interval
    >>> 0.88 < low < high < 0.92
    True
    """
    samples, seed = whole_number("samples", samples, 1), whole_number("seed", seed, 0)
    check_is_problem(problem)
    missions = MissionSampler(without_pins(problem), plan, np.random.default_rng(seed))
    levels = len(problem.mission.levels)
    met = np.zeros(levels + len(missions.units), np.int64)
    for done in range(0, samples, missions.chunk):
        met += missions.count_met(min(missions.chunk, samples - done))
    shares, intervals = (met / samples).tolist(), [_wilson(hits, samples) for hits in met.tolist()]
    return MonteCarlo(
        samples,
        seed,
        tuple(shares[:levels]),
        tuple(intervals[:levels]),
        dict(zip(missions.units, shares[levels:], strict=True)) or None,
        dict(zip(missions.units, intervals[levels:], strict=True)) or None,
    )


def _wilson(hits: int, samples: int) -> tuple[float, float]:
    """Wilson's 95% interval for a share of `hits` in `samples`."""

    def lower(count: int) -> float:
        # The usual form, rearranged so that a count of 0 gives exactly 0.
        spread = _Z * math.sqrt(count * (samples - count) / samples + _Z**2 / 4)
        return count**2 / (samples * (count + _Z**2 / 2 + spread))

    return lower(hits), 1 - lower(samples - hits)

"""Seeded shutdowns with crews, as plain problem data."""

import numpy as np

from benchmarks.plants import Spec, staged_plant

_BREAK = 12.0  # hours, for the long jobs


def _with_crews(spec: Spec, members: int, random: np.random.Generator) -> Spec:
    """Half of the members are fitters. Contractors can do anything, sooner, and at a price."""
    for component in spec["components"].values():
        skill = "mechanical" if random.random() < 2 / 3 else "electrical"
        component["actions"] = [action | {"skill": skill} for action in component["actions"]]
    others = max(1, members // 4)
    crews = {
        "fitters": {"count": max(1, members - 2 * others), "skills": ["mechanical"], "rate": 0.5},
        "electricians": {"count": others, "skills": ["electrical"], "rate": 0.6},
        "contractors": {"count": others, "rate": 1.2, "hire": 6, "time_factor": 0.8},
    }
    return spec | {"break": {"crews": crews}}


def shutdown(size: int, seed: int) -> Spec:
    """A staged plant with a member for every 15 components, each of whom has time for several jobs."""
    plant, members = staged_plant(size, seed), max(3, round(size / 15))
    spec = _with_crews(plant, members, np.random.default_rng([seed, 1]))
    spec["break"]["duration"] = round(1.15 * plant["break"]["duration"] / members, 1)
    return spec | {"budget": {"cost": round(1.3 * plant["budget"]["cost"], 1)}}


def long_jobs(size: int, seed: int) -> Spec:
    """Three to six people, and jobs of up to 9 hours in a break of 12, so that pooled hours say little."""
    random, members = np.random.default_rng([seed, 2]), min(6, max(3, size // 8))
    spec = _with_crews(staged_plant(size, seed), members, random)
    for component in spec["components"].values():
        component["failed"] = bool(random.random() < 0.1)
        for action, hours in zip(component["actions"], np.sort(random.uniform(3, 9, 3)), strict=True):
            action["time"] = round(float(hours), 1)
    spec["break"]["duration"] = _BREAK
    return spec | {"budget": {"cost": 25.0 * members}}


KINDS = {"shutdown": shutdown, "long jobs": long_jobs}

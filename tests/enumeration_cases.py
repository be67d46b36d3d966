"""Problems and switches shared by the tests of exhaustive search."""

import selmaint_jax as sm
from selmaint_jax import examples
from selmaint_jax.solvers import search as search_module
from selmaint_jax.solvers.enumeration import exhaustive
from selmaint_jax.solvers.enumeration.job import Job


def example(name, **overrides):
    return sm.load(examples.path(name), **overrides)


def force_tiles(monkeypatch, *, largest=None, compiled=False):
    """Take the factored path however few the plans are, and report progress at every chance."""
    monkeypatch.setattr(exhaustive, "_TINY_VALUES", 0)
    monkeypatch.setattr(search_module, "_REPORT_SECONDS", 0)
    monkeypatch.setattr(Job, "wants_devices", lambda job, seconds_left=0: compiled)
    if largest is not None:
        tiling = Job.tiling
        monkeypatch.setattr(
            Job, "tiling", lambda job, devices, most: tiling(job, devices, min(most, largest))
        )


def interrupt_at(fraction):
    def progress(snapshot):
        if snapshot.fraction is not None and snapshot.fraction >= fraction:
            raise KeyboardInterrupt

    return progress


def answer(result):
    return (
        result.status,
        result.plan,
        result.value,
        result.plans_evaluated,
        [entry.plan for entry in result.top],
    )


def serviced(before, after, cost=1):
    return {"reliability": before, "actions": [{"name": "service", "reliability": after, "cost": cost}]}


def capacity_plant(size=11):
    """One stage of unequal units and a random mission: many terms for every plan."""
    components = {
        f"U{i}": {
            "life": {"weibull": {"shape": 1.5 + i % 3, "scale": 200 + 17 * i}},
            "age": 60 + 11 * i,
            "capacity": 30 + 10 * (i % 4),
            "actions": [
                {"name": "overhaul", "age_factor": 0.5, "cost": 2 + i % 3},
                {"name": "replace", "age_factor": 0, "cost": 5 + i % 5},
            ],
        }
        for i in range(size)
    }
    mission = {"duration": {"uniform": {"min": 10, "max": 70}}, "demand": 30 * size}
    structure = {"parallel": list(components)}
    return sm.Problem(structure=structure, components=components, mission=mission, budget={"cost": 2 * size})

"""A checkpoint names its problem by a digest. These were made by the first release: never regenerate them."""

import pytest

import selmaint_jax as sm
from selmaint_jax.model import Action, Component, Mission, Weibull
from selmaint_jax.model.laws import LIFE_LAWS
from selmaint_jax.solvers.enumeration.checkpoint import fingerprint

RENEW = {"name": "renew", "age_factor": 0, "cost": 2.5}
EDGES = [{"from": "in", "to": "out", "via": "c"}, {"from": "in", "to": "out", "via": "d"}]
# Every kind of record, each with few fields, so that a default filled in anywhere would show.
DATA = {
    "mission": {"duration": {"truncated_normal": {"mean": 9, "sd": 1, "min": 0, "max": float("inf")}}},
    "break": {"duration": 8, "overtime": {"max_fraction": 0.5}, "setup": {"cost": 1}},
    "structure": {
        "series": ["a", {"k_of_n": {"k": 1, "of": ["b", "net"]}}, {"best": ["e", {"parallel": ["f"]}]}]
    },
    "blocks": {"net": {"network": {"source": "in", "sink": "out", "edges": EDGES}}},
    "dependencies": [{"trigger": "a", "isolates": ["b"]}],
    "types": {
        "pump": {"life": {"exponential": {"mean": 4}}, "repeat_saving": {"model": "factor", "cost": 0.9}}
    },
    "components": {
        "a": {"life": {"weibull": {"shape": 2, "scale": 90}}, "actions": [RENEW]},
        "b": {"type": "pump"},
        "c": {"reliability": 0.9, "actions": [{"name": "fix", "reliability": 0.99}]},
        "d": {"transitions": [[1, 0], [0.1, 0.9]], "state": 1, "capacity": [0, 1]},
        "e": {"life": {"gamma": {"shape": 2, "scale": 9}}},
        "f": {"life": {"lognormal": {"mu": 2, "sigma": 1}}},
    },
}
RELEASED = [
    "2d58ca259d47cf1ab0f53dc9e202e65f0fd4b263d369a215293b20a6f410bb95",
    "0605437f061e630651aafe948809ee7b573fb99971a83204c8071b077c9bc2ab",
    "6f8b53c5a715a5e55db2acee112aff6a7745bea387c760ca373cc5000c9a2c5c",
]


def digests(problem):
    aged = problem.with_state({"a": {"age": 3}, "b": {"failed": True}})
    limited = problem.with_overrides(mission=5, break_duration=4, budget=7, min_reliability=0.5)
    return [fingerprint(variant) for variant in (problem, aged, limited)]


def test_digests_are_the_released_ones():
    problem = sm.Problem(**DATA)
    assert digests(problem) == RELEASED
    assert digests(sm.Problem(**problem.to_dict())) == RELEASED


@pytest.mark.parametrize("location", [{}, {"location": 1}])
def test_a_later_field_counts_only_once_it_is_set(monkeypatch, location):
    def later(record):
        return type(record.__name__, (record,), {"__annotations__": {"location": float}, "location": 0.0})

    monkeypatch.setitem(LIFE_LAWS, "weibull", later(Weibull))
    life = {"weibull": {"shape": 2, "scale": 90, **location}}
    components = DATA["components"] | {"a": later(Component)(life=life, actions=[later(Action)(**RENEW)])}
    problem = sm.Problem(**DATA | {"components": components, "mission": later(Mission)(**DATA["mission"])})
    assert problem.resolved["a"].life.location == location.get("location", 0)
    assert [new == old for new, old in zip(digests(problem), RELEASED, strict=True)] == [not location] * 3


def test_words_that_change_no_answer_leave_the_digest_alone():
    renew = RENEW | {"description": "A new one", "skill": "fitting"}
    worded = DATA["components"]["a"] | {"description": "Feed pump", "actions": [renew]}
    data = DATA | {"currency": "EUR", "components": DATA["components"] | {"a": worded}}
    assert digests(sm.Problem(**data)) == RELEASED

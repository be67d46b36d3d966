"""Lowering stops at a deadline, after a grace, and keeps nothing of the attempt."""

import time

import pytest

import selmaint_jax as sm
from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.lowering import deadline
from selmaint_jax.lowering.structure.diagram import Diagram
from selmaint_jax.lowering.survival.lower import lower_survival


def vote(duration=10):
    pump = {"life": {"weibull": {"shape": 2, "scale": 30}}}
    return sm.Problem(
        structure={"k_of_n": {"k": 2, "of": [*"ABC"]}},
        components=dict.fromkeys("ABC", pump),
        mission={"duration": duration},
    )


@pytest.fixture
def no_grace(monkeypatch):
    monkeypatch.setattr(deadline, "GRACE_SECONDS", 0.0)


def test_a_quick_problem_is_lowered_after_its_deadline():
    assert prepare(vote(), time.monotonic() - 1).plan_count == 1


def test_a_missed_deadline_leaves_nothing_behind(no_grace):
    problem = vote()
    with pytest.raises(deadline.LoweringTimeoutError, match="allow more time"):
        prepare(problem, time.monotonic())
    assert sm.evaluate(problem).reliability == sm.evaluate(vote()).reliability
    assert prepare(problem, time.monotonic()) is prepare(problem)
    assert prepare(vote(), time.monotonic() + 600).plan_count == 1


def test_quadrature_and_diagrams_look_at_the_clock(no_grace):
    with deadline.lowering_until(time.monotonic()):
        with pytest.raises(deadline.LoweringTimeoutError):
            lower_survival(vote({"uniform": {"min": 5, "max": 15}}))
        diagram = Diagram(2, 100)
        with pytest.raises(deadline.LoweringTimeoutError):
            diagram.both(diagram.at_least(0, 1), diagram.at_least(1, 1))

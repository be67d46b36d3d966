"""What the analyses accept as arguments, and what they refuse."""

import math

import pytest

import selmaint_jax as sm

PROBLEM = sm.Problem(structure="a", components={"a": {"reliability": 0.7}})


def test_a_whole_float_is_the_same_count():
    sampled = sm.monte_carlo(PROBLEM, {}, 1e3)
    assert sampled == sm.monte_carlo(PROBLEM, {}, 1000) and isinstance(sampled.samples, int)


@pytest.mark.parametrize("samples", [0.0, 1.5, math.inf, math.nan, True, "10"])
def test_anything_else_is_refused(samples):
    with pytest.raises(sm.ProblemError, match="samples must be a whole number"):
        sm.monte_carlo(PROBLEM, {}, samples)


@pytest.mark.parametrize(
    ("analysis", "arguments"),
    [
        (sm.compare, ()),
        (sm.environment, (2,)),
        (sm.explain, ()),
        (sm.monte_carlo, ({}, 9)),
        (sm.pin_cost, ()),
        (sm.simulate, (2, 2)),
        (sm.simulate_breaks, ([1], 2, 2)),
        (sm.sweep, ()),
        (sm.tradeoff, ()),
    ],
)
def test_a_path_is_not_taken_for_a_problem(analysis, arguments):
    with pytest.raises(sm.ProblemError, match="expected a Problem"):
        analysis("plant.yaml", *arguments)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: sm.compare(PROBLEM, 5), "method"),
        (lambda: sm.compare(PROBLEM, [["auto"]]), "method"),
        (lambda: sm.explain(PROBLEM, {}, time_limit=-1), "time limit"),
        (lambda: sm.sweep(PROBLEM, "demand", [10**400]), "finite number"),
        (lambda: sm.tradeoff(PROBLEM, target=10**400), "at most 1"),
        (lambda: sm.environment(PROBLEM, 2).indices([0]), "expected a plan"),
    ],
)
def test_an_argument_of_the_wrong_kind_is_refused(call, cause):
    with pytest.raises(sm.ProblemError, match=cause):
        call()

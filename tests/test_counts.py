"""Counts may be written as floats, as long as they are whole."""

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

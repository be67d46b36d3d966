"""Cold standby over several missions, in the simulation and in the environment."""

import math

import numpy as np
import pytest
from environment_support import random_histories

import selmaint_jax as sm
from selmaint_jax.analysis.simulation.dynamics import Dynamics, MissionDraws
from selmaint_jax.analysis.simulation.runs import NONE, RunStates

PUMP = {"life": {"exponential": {"rate": 1}}}


def test_members_age_only_while_they_run():
    groups = [{"standby": {"of": list("CAB"), "switch": 0.5}}, {"standby": list("DE")}]
    problem = sm.Problem(
        mission={"duration": 10},
        structure={"series": [*groups, "F"]},
        components=dict.fromkeys("ABCDEF", PUMP),
    )
    cases = [  # failed at the start, lives, changeovers that fail; then ages and failures at the end
        ("", [20, 1, 4, 11, 1, 3], "", [6, 0, 4, 10, 0, 3], "CF"),
        ("", [2, 3, 4, 7, 2, 20], "", [2, 3, 4, 7, 2, 10], "ABCDE"),
        ("", [2, 20, 4, 7, 5, 20], "A", [0, 0, 4, 7, 3, 10], "CD"),
        ("CD", [2, 20, 4, 7, 20, 20], "A", [2, 8, 0, 0, 10, 10], "ACD"),
    ]
    for failed, lives, stuck, ages, then_failed in cases:
        start = RunStates.of(problem, 1)._replace(condition=np.array([[int(n in failed) for n in "ABCDEF"]]))
        uniform = [0.9 * (name in stuck) for name in "ABCDEF"]
        draws = MissionDraws(*np.array([[10] * 6, lives, [math.inf] * 6, uniform])[:, None])
        end = Dynamics.of(problem).after_mission(start, np.full((1, 6), NONE), draws, np)
        assert end.age[0].tolist() == ages
        assert end.condition[0].tolist() == [name in then_failed for name in "ABCDEF"]


def test_two_missions_of_a_pair_have_their_closed_form():
    problem = sm.Problem(
        mission={"duration": 1},
        structure={"standby": {"of": ["A", "B"], "switch": 0.6}},
        components={"A": PUMP, "B": PUMP},
    )
    lasts = 1 / math.e
    first = lasts * (1 + 0.6)
    spare_alone = 0.6 * lasts + 0.4 * (1 - lasts)  # it took over and lasted, or was never started
    expected = [first, lasts * first + spare_alone * lasts]
    steps = random_histories(sm.environment(problem, 2), 8000, idle=0)[-1]
    assert 1 - steps.failed.mean(axis=0) == pytest.approx(expected, abs=0.018)
    assert steps.expected_loss is None
    simulated = sm.simulate(problem, 2, 60)
    assert simulated.reliability == pytest.approx(expected, abs=3 * simulated.standard_error[1])

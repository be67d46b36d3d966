"""The environment against `evaluate`, `monte_carlo`, the simulation and closed forms."""

import math

import jax
import numpy as np
import pytest
import small_shutdowns
from environment_support import call_compiled, check_histories

import selmaint_jax as sm
from benchmarks.plants import staged_plant
from selmaint_jax.analysis.environment import draws
from selmaint_jax.analysis.sampling.draws import time_to_gather
from selmaint_jax.lowering.survival.durations import quantile


def action(name, time, cost, **effect):
    return {"name": name, "time": time, "cost": cost, **effect}


def mixed_plant():
    """One name means two actions, and a repeat saving counts failed and working pumps apart."""
    pump = {
        "life": {"weibull": {"shape": 2, "scale": 40}},
        "propagating_life": {"weibull": {"shape": 1.5, "scale": 60}},
        "repeat_saving": {"model": "factor", "cost": 0.5, "time": 0.8},
        "actions": [
            action("renew", 1, 5, when="working", age_factor=0),
            action("renew", 2, 9, when="failed", age_factor=0.3, hazard_factor=1.5, uses={"kits": 1}),
        ],
    }
    boiler = {
        "transitions": [[1, 0, 0], [0.1, 0.9, 0], [0.05, 0.15, 0.8]],
        "capacity": [0, 1, 2],
        "state": 2,
        "actions": [action("rebuild", 2, 4, to=2), action("patch", 1, 1, to=1)],
    }
    return sm.Problem.from_dict(
        {
            "objective": "min_total_cost",
            "mission": {"duration": {"uniform": {"min": 5, "max": 15}}, "demand": [1, 2], "failure_cost": 50},
            "break": {"duration": 4, "overtime": {"max_fraction": 0.5, "cost_rate": 3}, "setup": {"cost": 1}},
            "budget": {"kits": 1},
            "types": {"pump": pump},
            "components": {
                "A": {"type": "pump", "age": 10},
                "B": {"type": "pump", "age": 5},
                "bus": {
                    "life": {"exponential": {"mean": 15}},
                    "actions": [action("fix", 1, 1, age_factor=1)],
                },
                "boiler": boiler,
                "spare": {"unreliability": 0.2, "actions": [action("test", 0.5, 1, reliability=0.95)]},
            },
            "structure": {"series": [{"parallel": ["A", "B", "spare"]}, "boiler"]},
            "dependencies": [{"trigger": "bus", "isolates": ["A"]}],
        }
    )


def test_a_plant_of_every_kind_agrees_with_the_evaluator_and_with_sampling():
    problem = mixed_plant()
    env, (_, actions, _, _, steps) = check_histories(problem, missions=3, runs=3000, checked=4, idle=1.0)
    assert env.actions["A"] == ("none", "renew") and not steps.accepted.all()
    assert (steps.done == [False, False, True]).all()
    idle = ~actions[:, 0].any(axis=1)
    sampled = sm.monte_carlo(problem, {}, 50_000).reliability[-1]
    assert 1 - steps.failed[idle, 0].mean() == pytest.approx(sampled, abs=2 / idle.sum() ** 0.5)


def test_a_crewed_fleet_with_pins_agrees_with_the_evaluator():
    problem = sm.Problem(**small_shutdowns.draw(0, "max_ready", "fleet", "crews", "pins", "unit floors"))
    env, (_, actions, _, _, steps) = check_histories(problem, checked=4, idle=0.5)
    assert all(problem.pins.items() <= env.plan(first).items() for first in actions[:20, 0])
    assert not all(problem.pins.items() <= env.plan(second).items() for second in actions[:20, 1])
    assert set(steps.loss.flat) == {0, 1, 2}
    with jax.enable_x64(True):
        state, plan = env.reset()._replace(missions_left=1), env.indices({"T2/B": "replace"})
        fits = [env.totals(state, plan, np.full(4, member)).fits for member in (-1, 0, 1, 2)]
        assert fits == [False, False, True, False]  # the fitter has no skill with wires
        with pytest.raises(sm.ProblemError, match="with crews, a plan needs members"):
            env.totals(state, plan)


def one_pump(**settings):
    actions = [
        action("patch", 1, 2, when="failed", age_factor=1, hazard_factor=2),
        action("renew", 9, 1, age_factor=0),
    ]
    pump = {"life": {"weibull": {"shape": 2, "scale": 20}}, "failed": True, "actions": actions}
    pause = {"duration": {"uniform": {"min": 0, "max": 10}}, "confidence": 0.7}
    data = {"mission": {"duration": 10}, "break": pause, "structure": "A", "components": {"A": pump}}
    return sm.environment(sm.Problem(**data), 2, **settings)


def test_ages_refusals_and_the_end_follow_the_stated_rules():
    env, plans = one_pump(), np.array([[1, 1, 1], [2, 0, 0], [3, -1, 0]])

    def run(key, plan):
        def one_break(state, turn):
            following, step = env.step(turn[0], state, turn[1][None])
            return following, (following, step, env.observe(following))

        return jax.lax.scan(one_break, env.reset(), (jax.random.split(key, 3), plan))[1]

    keys = jax.random.split(jax.random.key(0), 4000)
    states, steps, seen = call_compiled(jax.vmap(jax.vmap(run, (0, None)), (None, 0)), keys, plans)
    age, failed = states.age[0, :, 0, 0], steps.failed[0, :, 0]
    assert steps.expected_loss[0, :, 0] == pytest.approx(1 - math.exp(-0.5))
    assert failed.mean() == pytest.approx(1 - math.exp(-0.5), abs=0.03)
    assert (age[~failed] == 10).all() and (age < 5).mean() == pytest.approx(1 - math.exp(-1 / 8), abs=0.02)
    assert steps.overran[0, :, 0].mean() == pytest.approx(0.1, abs=0.02)
    assert np.allclose(seen[0, :, 0, 0], np.c_[~failed, age / 10, np.tile([2, 0.5], (len(age), 1))])
    # A working pump cannot be patched, the renewal is too long, and 3 and -1 are no actions.
    assert (steps.accepted[0, :, 1] == failed).all() and (np.isnan(steps.loss[0, :, 1]) == ~failed).all()
    assert steps.reliability[0, :, 1, 0] == pytest.approx(np.exp(-2 * ((age + 10) ** 2 - age**2) / 400))
    for refused in ((1, ..., 0), (2, ..., 0), (2, ..., 1)):
        assert np.isnan(steps.expected_loss[refused]).all() and not steps.accepted[refused].any()
        assert steps.failed[refused].all() and not steps.cost[refused].any()
    assert not steps.loss[..., 2].any() and not steps.accepted[..., 2].any()
    assert (states.age[:, :, 2] == states.age[:, :, 1]).all() and not states.missions_left[..., 1:].any()


def test_a_penalty_is_added_to_the_loss_of_doing_nothing():
    env = one_pump(penalty=7)
    assert call_compiled(lambda: env.step(jax.random.key(0), env.reset(), [2])[1].expected_loss) == 8


LIVES = [
    {"weibull": {"shape": 0.6, "scale": 30, "location": 4}},
    {"lognormal": {"mu": 3, "sigma": 0.2}},
    {"normal": {"mean": 20, "sd": 2}},
    {"gamma": {"shape": 0.5, "scale": 20}},
    {"gompertz": {"shape": 0.01, "rate": 9}},
    {"loglogistic": {"shape": 4, "scale": 15}},
    [{"weibull": {"shape": 3, "scale": 30, "location": 12}}],
]


@pytest.mark.parametrize("life", LIVES, ids=str)
def test_moments_of_failure_equal_those_of_the_sampling_formulas(life):
    law = (
        sm.Problem(mission={"duration": 1}, structure="A", components={"A": {"life": life}})
        .resolved["A"]
        .life
    )
    age, hazard = (x.ravel() for x in np.meshgrid([0, 0.3, 9, 40], [1e-9, 1e-3, 0.2, 1, 12]))
    expected, length = time_to_gather(getattr(law, "modes", [law])[0], age, hazard), np.full(len(age), 30.0)
    numbers = [np.full(len(age), value) for value in law.parameters.values()]
    found = call_compiled(lambda *given: draws.time_to_gather(law, *given), numbers, age, hazard, length)
    assert np.minimum(found, 31)[expected <= 30] == pytest.approx(
        expected[expected <= 30], rel=1e-7, abs=1e-9
    )
    assert (found[expected > 30] > 30).all()


def test_durations_follow_their_laws():
    given = [
        {"triangular": {"min": 1, "mode": 2, "max": 7}},
        {"gamma": {"shape": 3, "scale": 2}},
        {"lognormal": {"mu": 1, "sigma": 0.5}},
        {"truncated_normal": {"mean": 5, "sd": 2, "min": 4, "max": 9}},
        {"truncated_normal": {"mean": 0, "sd": 1, "min": 50, "max": 60}},
        {"discrete": {"values": [1, 2, 3], "probabilities": [0.25, 0.5, 0.25]}},
    ]
    parts = {"structure": "A", "components": {"A": {"reliability": 1}}}
    laws = [sm.Problem(mission={"duration": law}, **parts).mission.duration for law in given]
    drawn = call_compiled(lambda: [draws.draw_duration(law, jax.random.key(0), (4000,)) for law in laws])
    for law, lengths in zip(laws, drawn, strict=True):
        shares = [(lengths <= quantile(law, share)).mean() for share in (0.25, 0.75)]
        assert shares == pytest.approx([0.25, 0.75], abs=0.03)


def test_it_lowers_for_cuda_in_code_that_does_not_grow_with_the_plant():
    sizes = []
    for components in (100, 400):
        env = sm.environment(sm.Problem(**staged_plant(components, 0)), 5)
        with jax.enable_x64(True):
            traced = jax.jit(env.step).trace(jax.random.key(0), env.reset(), np.zeros(components, int))
            code = traced.lower(lowering_platforms=("cuda",)).as_text()
        assert "stablehlo.case" not in code and "callback" not in code
        sizes.append(code.count("\n"))
    assert sizes[1] < 1.1 * sizes[0]


def test_bad_calls_are_refused_with_the_cause():
    env, key = one_pump(), jax.random.key(0)
    with pytest.raises(RuntimeError, match="float64"):
        jax.jit(env.reset)()
    with jax.enable_x64(True):
        for call, cause in (
            (lambda: env.step(key, env.reset(), [[0], [1]]), "use jax.vmap"),
            (lambda: env.step(key, env.reset(), [0.5]), "whole numbers"),
            (lambda: env.step(env.reset(), key, [0]), "expected a state"),
            (lambda: env.step(key, env.reset(), [0], [0]), "no crews"),
            (lambda: env.indices({"A": "renwe"}), "renew"),
            (lambda: env.plan([-1]), "no action -1"),
            (lambda: sm.environment(env.problem, 0), "missions"),
            (lambda: one_pump(penalty=-1), "penalty"),
        ):
            with pytest.raises(sm.ProblemError, match=cause):
                call()


def test_an_expected_loss_that_cannot_be_exact_is_left_out():
    mission = {"duration": {"uniform": {"min": 1, "max": 9}}}
    problem = sm.Problem(mission=mission, structure="A", components={"A": {"life": LIVES[0]}})
    with pytest.raises(sm.ProblemError, match="Weibull location"):
        sm.environment(problem, 2, expected=True)
    env = sm.environment(problem, 2)
    with jax.enable_x64(True):
        _, step = jax.eval_shape(env.step, jax.random.key(0), env.reset(), np.zeros(1, int))
    assert step.expected_loss is None and step.loss.shape == ()

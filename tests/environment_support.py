"""Random plans played in an environment, and the checks that every such history must pass."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import selmaint_jax as sm


def call_compiled(function, *arguments):
    with jax.enable_x64(True):
        return jax.device_get(jax.jit(function)(*arguments))


def random_histories(env, runs, idle):
    """States, actions, members, totals and steps, all [runs, missions, ...]. `idle` favours "none"."""

    def one_break(state, key):
        keys, mask, members = jax.random.split(key, 3), env.action_mask(state), None
        actions = jax.random.categorical(
            keys[0], jnp.where(mask, idle * (np.arange(mask.shape[1]) == 0), -np.inf)
        )
        if env.problem.break_.crews:
            able = env.member_mask(state)[np.arange(len(actions)), actions]
            members = jax.random.categorical(keys[1], jnp.where(able, 0, -1e9))
        following, step = env.step(keys[2], state, actions, members)
        return following, (state, actions, members, env.totals(state, actions, members), step)

    def run(key):
        return jax.lax.scan(one_break, env.reset(key), jax.random.split(key, env.missions))[1]

    return call_compiled(lambda: jax.vmap(run)(jax.random.split(jax.random.key(0), runs)))


def check_histories(problem, missions=4, runs=1000, checked=2, idle=2.0):
    """Totals and chances equal `evaluate`'s, and failures happen as often as those chances say."""
    env = sm.environment(problem, missions, penalty=0)
    histories = random_histories(env, runs, idle)
    for at in np.ndindex(checked, missions):
        state, actions, members, totals, step = jax.tree.map(lambda array, at=at: array[at], histories)
        now, plan = env.problem_at(state), env.plan(actions)
        exact = (
            sm.evaluate(now, [now.plan_indices(plan)], members=members[None]) if members is not None else None
        )
        exact = exact or sm.evaluate(now, plan)
        assert [totals.cost, totals.time] == pytest.approx(np.r_[exact.cost, exact.time], rel=1e-12)
        assert totals.uses == pytest.approx({name: np.sum(used) for name, used in exact.uses.items()})
        assert step.accepted == totals.fits
        assert (step.accepted and step.meets_floors) == np.all(exact.feasible)
        done = exact if step.accepted else sm.evaluate(now, {})
        assert step.reliability == pytest.approx(np.ravel(done.reliability), abs=1e-7)
        assert step.cost == pytest.approx(np.sum(done.cost))
    steps = histories[-1]
    for surprise in (steps.failed - (1 - steps.reliability[..., -1]), steps.loss - steps.expected_loss):
        assert abs(surprise.mean()) <= 4 * surprise.std() / surprise.size**0.5 + 1e-4
    return env, histories

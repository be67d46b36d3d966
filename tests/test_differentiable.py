import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import random_problems

import selmaint_jax as sm
from selmaint_jax import examples
from selmaint_jax.evaluator import neighbours
from selmaint_jax.evaluator.prepared import prepare

pytestmark = pytest.mark.filterwarnings("ignore::selmaint_jax.model.ProblemWarning")


@pytest.fixture
def float64():
    with jax.enable_x64(True):
        yield


def interior(model, seed=0):
    weights = np.random.default_rng(seed).uniform(0.2, 1, model.mask.shape) * model.mask
    return weights / weights.sum(axis=1, keepdims=True)


def flat(scores):
    return jnp.hstack(
        [scores.reliability, scores.unreliability, scores.cost, scores.time, *scores.uses.values()]
    )


@pytest.mark.parametrize("seed", range(10))
def test_corners_equal_the_discrete_scores(seed, float64):
    problem = sm.Problem(**random_problems.draw(seed))
    model, prepared = sm.differentiable(problem), prepare(problem)
    plans = np.random.default_rng(seed).integers(prepared.counts, size=(20, len(prepared.counts)))
    plans[0] = 0
    scores = jax.jit(jax.vmap(model))(np.array([model.corner(plan) for plan in plans]))
    exact = prepared.score_few(plans)
    np.testing.assert_allclose(scores.reliability, exact.reliability, atol=1e-13)
    np.testing.assert_allclose(np.c_[scores.cost, scores.time], exact.totals[:, :2], atol=1e-11)
    for name, used in scores.uses.items():
        np.testing.assert_allclose(used, exact.totals[:, prepared.resources.index(name)], atol=1e-12)


@pytest.mark.parametrize(
    "name",
    [pytest.param("zhou-9", marks=pytest.mark.optimised), "dao-dependent", "khatab-random", "maaroufi"],
)
def test_gradients_match_finite_differences_and_are_finite_with_failed_components(name, float64):
    model = sm.differentiable(sm.load(examples.path(name)))

    def flat_scores(point):
        return flat(model(*point))

    scores, jacobian = jax.jit(flat_scores), jax.jit(jax.jacrev(flat_scores))
    point, random = (interior(model), model.parameters), np.random.default_rng(1)
    slopes = jax.tree.leaves(jacobian(point))
    arrays, layout = jax.tree.flatten(point)
    for position, (array, slope) in enumerate(zip(arrays, slopes, strict=True)):
        step = 1e-6 * array * random.normal(size=np.shape(array))
        ahead, behind = (
            scores(layout.unflatten([*arrays[:position], array + s, *arrays[position + 1 :]]))
            for s in (step, -step)
        )
        expected = np.tensordot(slope, step, np.ndim(step))
        np.testing.assert_allclose(
            (ahead - behind) / 2, expected, rtol=1e-5, atol=1e-14 * np.abs(ahead).max()
        )
    assert np.abs(slopes[0]).max() > 0
    assert all(
        np.isfinite(slope).all() for slope in jax.tree.leaves(jacobian((model.corner({}), model.parameters)))
    )


def test_weights_are_chances_of_independent_choices(float64):
    problem = sm.load(examples.path("zhou-4"))
    model = sm.differentiable(problem)
    weights = interior(model)
    plans = np.array(list(itertools.product(*(range(len(names)) for names in problem.options.values()))))
    expected = weights[np.arange(4), plans].prod(axis=1) @ prepare(problem).score_few(plans).reliability
    np.testing.assert_allclose(model(weights).reliability, expected, rtol=1e-13)


def test_new_numbers_do_not_retrace_and_the_gradient_lowers_for_cuda(float64):
    problem = sm.load(examples.path("zhou-9"))
    model, traces = sm.differentiable(problem), []

    @jax.jit
    def reliability(weights, parameters):
        traces.append(1)
        return model(weights, parameters).reliability[0]

    for mission in (50.0, 100.0):
        value = reliability(model.corner({}), model.parameters._replace(mission=np.array(mission)))
        assert value == pytest.approx(sm.evaluate(problem.with_overrides(mission=mission)).reliability[0])
    assert len(traces) == 1
    exported = jax.export.export(jax.jit(jax.grad(reliability)), platforms=["cuda"])(
        interior(model), model.parameters
    )
    assert exported.platforms == ("cuda",)


def test_a_corner_that_does_not_exist_is_refused_with_the_cause():
    pump = {"reliability": 0.8, "actions": [{"name": "service", "reliability": 0.9}]}
    model = sm.differentiable(sm.Problem(structure="A", components={"A": pump}, pins={"A": "service"}))
    with pytest.raises(sm.ProblemError, match="A is pinned to service, and the plan gives it none"):
        model.corner({})
    with pytest.raises(sm.ProblemError, match="differ in length"):
        model.corner([[0], [0, 1]])


def test_float32_and_wrong_shapes_are_refused():
    model = sm.differentiable(sm.load(examples.path("zhou-4")))
    with pytest.raises(RuntimeError, match="enable_x64"):
        jax.grad(lambda weights: model(weights).cost)(model.corner({}))
    with jax.enable_x64(True), pytest.raises(sm.ProblemError, match="shape"):
        model(np.ones((2, 2)))


@pytest.mark.parametrize("seed", range(60))
def test_one_sweep_of_derivatives_scores_every_single_change(seed, monkeypatch):
    monkeypatch.setattr(neighbours, "_DIRECT_VALUES", 0)
    prepared = prepare(sm.Problem(**random_problems.draw(seed)))
    plan, changes = np.random.default_rng(seed).integers(prepared.counts), np.nonzero(prepared.is_open)
    swept, direct = (
        neighbours.score_changes(prepared, plan, *changes),
        prepared.score_few(neighbours.neighbour_plans(plan, *changes)),
    )
    for found, expected in zip(swept, direct, strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-11)


def test_parameters_unpack_into_five_while_no_law_has_a_third_number():
    def fields(**more):
        pump = {"life": {"weibull": {"shape": 2, "scale": 90, **more}}}
        problem = sm.Problem(mission={"duration": 9}, structure="A", components={"A": pump})
        return sm.differentiable(problem).parameters._fields

    assert fields() == ("age", "hazard_factor", "life", "propagating_life", "mission")
    assert fields(location=3) == (*fields(), "further_life", "further_propagating_life")

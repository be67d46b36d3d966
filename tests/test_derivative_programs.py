"""Derived programs give what JAX's own differentiation gives for the same arithmetic, written out."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from several_devices import run_on_devices

import selmaint_jax as sm
from selmaint_jax.evaluator import interpreter, primitive
from selmaint_jax.evaluator.prepared import prepare

TRANSFORMS = {
    "value": lambda f: f,
    "reverse": jax.jacrev,
    "forward": jax.jacfwd,
    "one side": lambda f: jax.grad(lambda x: f(x)[0, 1]),
    "hessian": jax.hessian,
    "reverse twice": lambda f: jax.jacrev(jax.jacrev(f)),
    "reverse of forward": lambda f: jax.jacrev(jax.jacfwd(f)),
    "recomputed": lambda f: jax.jacrev(jax.checkpoint(f)),
}


@pytest.fixture(autouse=True)
def float64():
    with jax.enable_x64(True):
        yield


@pytest.fixture(scope="module")
def program():
    """With differences, two levels, and inputs that are never read."""
    graded = {"capacity": [0, 1, 2], "state": 2, "transitions": [[1, 0, 0], [0.2, 0.8, 0], [0.1, 0.3, 0.6]]}
    plain = {"reliability": 0.9}
    problem = sm.Problem(
        structure={"parallel": ["A", "B", {"k_of_n": {"k": 2, "of": ["C", "D", "E"]}}]},
        components={"A": graded, "B": graded, "C": plain, "D": plain, "E": plain},
        mission={"demand": [2, 3]},
    )
    found = prepare(problem).program
    assert (found.signs < 0).any()
    return found


def written_out(program, inputs):
    values = interpreter.run_unrolled(program, inputs, jnp)
    return jnp.array([values[slot] for slot in program.outputs.flat]).reshape(2, -1)


def as_one_operation(program, inputs):
    return jnp.stack(primitive.run_differentiably(program, *jnp.split(inputs, 2))).reshape(2, -1)


def assert_agrees(program, transform, inputs):
    found, expected = (
        jax.jit(transform(lambda x, f=f: f(program, x) ** 2))(inputs) for f in (as_one_operation, written_out)
    )
    assert np.abs(expected).max() > 0.01
    np.testing.assert_allclose(found, expected, rtol=1e-11, atol=1e-13)


@pytest.mark.parametrize("name", TRANSFORMS)
def test_every_mode_agrees_where_chances_do_not_add_up_to_one(program, name):
    inputs = np.random.default_rng(0).random(program.inputs)
    assert_agrees(program, TRANSFORMS[name], inputs)


@pytest.mark.parametrize("derived", [0, 1])
def test_large_programs_and_large_derived_ones_are_left_to_jax(program, derived, monkeypatch):
    monkeypatch.setattr(primitive, "_MOST_DERIVED", derived * program.signs.size)
    monkeypatch.setattr(interpreter, "UNROLLED_OPERATIONS", 0)
    inputs = np.random.default_rng(0).random(program.inputs)
    assert_agrees(program, TRANSFORMS["reverse twice" if derived else "reverse"], inputs)


@pytest.mark.parametrize("size", [0, 700])
def test_a_batch_is_run_in_chunks_that_need_not_divide_it(program, size, monkeypatch):
    monkeypatch.setattr(primitive, "_CACHED_VALUES", 0)
    inputs = np.random.default_rng(0).random((program.inputs, size))
    found, expected = (
        jax.jit(jax.vmap(jax.grad(lambda x, f=f: f(program, x).prod()), in_axes=1))(inputs)
        for f in (as_one_operation, written_out)
    )
    np.testing.assert_allclose(found, expected, rtol=1e-11, atol=1e-13, strict=True)


def test_derivatives_work_without_jit_and_under_shard_map():
    part = {"reliability": 0.9}
    program = prepare(sm.Problem(structure={"series": ["A", "B"]}, components={"A": part, "B": part})).program
    inputs = np.random.default_rng(0).random((2, program.inputs))
    gradient = jax.vmap(jax.grad(lambda x: as_one_operation(program, x)[0, 0]))
    mesh, rows = jax.sharding.Mesh(jax.devices()[:1], ["rows"]), jax.sharding.PartitionSpec("rows")
    sharded = jax.jit(jax.shard_map(gradient, mesh=mesh, in_specs=rows, out_specs=rows))(inputs)
    with jax.disable_jit():
        np.testing.assert_allclose(gradient(inputs), sharded, rtol=1e-12, atol=1e-15)


def test_the_code_of_a_gradient_does_not_grow_with_the_plant_and_has_no_conditional():
    def code(size):
        components = {f"C{i}": {"reliability": 0.9} for i in range(size)}
        vote = {"k_of_n": {"k": size // 2, "of": [*components]}}
        model = sm.differentiable(sm.Problem(structure=vote, components=components))
        gradient = jax.jit(jax.vmap(jax.grad(lambda weights: model(weights).reliability[0])))
        return jax.export.export(gradient, platforms=["cuda"])(np.ones((8, size, 1))).mlir_module()

    small, large = code(30), code(90)
    assert large.count("\n") < 1.1 * small.count("\n")
    assert "stablehlo.case" not in large


ON_A_MESH = """
import jax, numpy as np, selmaint_jax as sm
from jax.sharding import AxisType, NamedSharding, PartitionSpec

jax.config.update("jax_enable_x64", True)
components = {f"C{i}": {"reliability": 0.6} for i in range(24)}
vote = {"k_of_n": {"k": 12, "of": [*components]}}
model = sm.differentiable(sm.Problem(structure=vote, components=components))
weights = np.random.default_rng(0).uniform(0.9, 1, (600, 24, 1))
gradient = jax.jit(jax.vmap(jax.grad(lambda own: model(own).reliability[0])))
expected = gradient(weights)
for kind in (AxisType.Explicit, AxisType.Auto):
    mesh = jax.make_mesh((2,), ("plans",), axis_types=(kind,))
    with jax.set_mesh(mesh):
        found = gradient(jax.device_put(weights, NamedSharding(mesh, PartitionSpec("plans"))))
    np.testing.assert_allclose(found, expected, rtol=1e-12)
    assert [len(shard.data) for shard in found.addressable_shards] == [300, 300]
"""


def test_a_batch_of_weights_stays_spread_over_devices():
    run_on_devices(2, ON_A_MESH)

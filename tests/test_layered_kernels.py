"""The compiled parts of the search over layers: partial bounds, passes and steps on a device."""

import functools
import math

import jax
import numpy as np
import pytest
import random_problems
from layered_problems import OBJECTIVES, drawn, space_of, wide
from search_support import (
    SINGLE_COMPONENTS,
    SMALL_MODULES,
    STRICT_ARITHMETIC,
    assert_settled,
    bound_boxes_under_numpy,
    fresh_search,
    turn_off_local_search,
)

import selmaint_jax as sm
from benchmarks import hard_plants
from selmaint_jax.backend.devices import watching_device_work
from selmaint_jax.solvers.branching import partial_bounds
from selmaint_jax.solvers.layered import (
    building,
    engine,
    extending,
    kernels,
    passes,
)
from selmaint_jax.solvers.layered.backward import Grid, backward_pass
from selmaint_jax.solvers.layered.decided import DecidedBounds
from selmaint_jax.solvers.layered.dives import Dives
from selmaint_jax.solvers.search import Settings

pytestmark = STRICT_ARITHMETIC


@pytest.fixture
def no_local_search(monkeypatch):
    turn_off_local_search(monkeypatch)


@pytest.fixture(autouse=True)
def small_variables(monkeypatch):
    """A reordered stage is condensed again, which would leave a small problem a single layer."""
    monkeypatch.setattr(engine, "EFFORT", SMALL_MODULES)


def some_partial_plans(plans, seed):
    random = np.random.default_rng(seed)
    partial = plans[random.integers(len(plans), size=40)]
    partial[random.random(partial.shape) < np.linspace(0, 1, 40)[:, None]] = -1
    return partial


def partial_losses(problem, partial):
    bounds = sm.partial_bounds(problem)(partial)
    with np.errstate(divide="ignore"):
        return -np.log(np.maximum(bounds, 0)) if problem.objective == "max_reliability" else bounds


@pytest.mark.parametrize("case", [1001, 1002, "max_reliability", "min_cost"])
def test_partial_bounds_hold_for_any_decided_components(case, monkeypatch):
    problem, plans, losses = wide("voting", case) if case in OBJECTIVES else drawn(case)
    partial = some_partial_plans(plans[losses < math.inf] if case in OBJECTIVES else plans, 0)
    least = np.array([losses[((plans == row) | (row < 0)).all(axis=1)].min() for row in partial])
    monkeypatch.setattr(partial_bounds, "_EVERY_PATTERN", SINGLE_COMPONENTS._replace(prune=False))
    bound_boxes_under_numpy(monkeypatch)
    by_boxes = partial_losses(problem, partial) if case in OBJECTIVES else None
    monkeypatch.setattr(engine, "suits", lambda _: True)
    by_both = partial_losses(problem, partial)
    assert (np.minimum(by_both, 690) <= least * (1 + 1e-12) + 1e-15).all()
    if by_boxes is not None:
        assert (by_both >= by_boxes).all() and (by_both > 1.02 * by_boxes).sum() > 10


@pytest.mark.parametrize("objective", OBJECTIVES[:2])
def test_the_device_proves_the_same_optimum(objective, no_local_search, monkeypatch):
    problem, _, losses = wide("farm", objective)
    launched, launch = set(), passes.Passes.launch
    monkeypatch.setattr(extending, "_VALUES_AT_ONCE", 1)
    monkeypatch.setattr(extending, "_on_host", None)
    monkeypatch.setattr(extending, "_COMPILED_WIDTHS", 100)
    monkeypatch.setattr(
        passes.Passes,
        "launch",
        lambda self, kernel, *rest: launched.add(kernel) or launch(self, kernel, *rest),
    )
    search = fresh_search(problem, device="cpu")
    with watching_device_work() as worked:
        engine.branch_and_bound(space_of(search))
    assert_settled(search, losses.min())
    assert worked.is_set() and launched == {kernels.tiled_pass, kernels.bounded_step}


@pytest.mark.parametrize("is_small", [True, False])
def test_only_work_that_repays_it_goes_to_the_device(is_small, monkeypatch):
    monkeypatch.setattr(passes, "_REPAYS_COMPILING", passes._REPAYS_COMPILING if is_small else 1)
    search = fresh_search(wide("voting", "max_reliability")[0])
    with watching_device_work() as worked:
        engine.branch_and_bound(space_of(search))
    assert search.proven and worked.is_set() != is_small


@pytest.mark.parametrize(
    "features", [["multi_state", "capacities", "levels"], ["propagation", "random_mission"]]
)
def test_the_compiled_pass_equals_numpys(features):
    spec = random_problems.draw(3, components=8, objective="max_reliability", features=features)
    layers = building.trellis_of(space_of(fresh_search(sm.Problem(**spec), device="cpu"), SMALL_MODULES))
    grid, shifts = Grid(32, 2), np.random.default_rng(0).integers(0, 9, layers.use.shape[1], np.int32)
    expected = backward_pass(layers, grid, shifts, False, lambda: False)
    assert (expected > 2).any() and ((expected > 0) & (expected < 1)).any()
    np.testing.assert_allclose(passes.Passes(layers).backward(grid, shifts, False), expected, rtol=1e-13)


def test_a_full_device_leaves_the_work_to_numpy(no_local_search, monkeypatch):
    def launch(*arguments):
        launches.append(1)
        raise jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: Out of memory")

    problem, launches = sm.Problem(**hard_plants.voting(16, 1)), []
    monkeypatch.setattr(passes.Passes, "launch", launch)
    bounds = [engine.backward_bound(space_of(fresh_search(problem))) for _ in range(2)]
    bounds[1].passes.is_compiled, bounds[1].trellis.space.task.search.settings = True, Settings(device="gpu")
    with pytest.warns(sm.ProblemWarning, match="under NumPy"):
        for bound in bounds:
            bound.refine()
    assert bounds[0].root_total == bounds[1].root_total > 0
    bounds[1].passes.expect(1e12)
    assert len(launches) == 1 and not bounds[1].passes.is_compiled and not bounds[1].passes.takes_step(1e12)


class Launched(Exception):
    pass


def lowered_for_cuda(kernel, size, monkeypatch):
    """The first launch of a kernel on a vote of this size, as text."""
    spec = hard_plants.voting(size, 1) | {"objective": "min_cost"}
    spec["mission"]["min_reliability"] = 0.5
    bound = engine.backward_bound(space_of(fresh_search(sm.Problem(**spec))))
    bound.passes.is_compiled, bound.trellis.space.task.search.settings = True, Settings(device="gpu")

    def launch(kernel, static, *arrays):
        with jax.enable_x64(True):
            function = jax.jit(functools.partial(kernel, *static))
            raise Launched(jax.export.export(function, platforms=["cuda"])(*arrays).mlir_module())

    monkeypatch.setattr(extending, "_VALUES_AT_ONCE", 64)
    with monkeypatch.context() as patch, pytest.raises(Launched) as launched:
        patch.setattr(passes.Passes, "launch", staticmethod(launch))
        if kernel == "pass":
            bound.refine()
        elif kernel == "step":
            Dives(bound).branch_and_bound()
        else:
            DecidedBounds(bound).losses(np.full((1, size), -1))
    return launched.value.args[0]


@pytest.mark.parametrize("kernel", ["pass", "step", "decided"])
def test_kernels_lower_for_cuda_without_branches_and_do_not_grow(kernel, no_local_search, monkeypatch):
    small, large = (lowered_for_cuda(kernel, size, monkeypatch) for size in (16, 48))
    assert "stablehlo.while" in large and "stablehlo.case" not in large and "stablehlo.if" not in large
    assert large.count("\n") < 1.1 * small.count("\n")

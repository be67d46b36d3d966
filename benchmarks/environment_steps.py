"""Steps per second of `sm.environment`, beside the same missions written plainly in NumPy.

The policy replaces whatever has failed, if that fits.
Every step gives both the realised and the expected loss, and each must agree between the two.
"""

import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import selmaint_jax as sm
from benchmarks.measuring import in_own_process, require
from benchmarks.plain_model import PlainModel, at_least, fold
from benchmarks.plants import Spec, staged_plant
from benchmarks.tables import Row, Table

MISSIONS = 10
CASES = ((10, 8192), (100, 1024), (1000, 128))  # components, runs
ROUNDS = 3
_SINGLE_RUNS = 10  # enough to time a loop that plays one run at a time
_MOST_ERRORS = 4.5  # standard errors between two estimates of one mean


def numpy_player(spec: Spec) -> Callable[[int], np.ndarray]:
    """From a number of runs, played together, to their realised and expected losses [2, runs]."""
    parts, model, random = spec["components"].values(), PlainModel(spec), np.random.default_rng(0)
    rows = [
        (*(c["life"]["weibull"][key] for key in ("shape", "scale")), c["age"], c["failed"]) for c in parts
    ]
    shape, scale, first_age, first_failed = np.array(rows).T[..., None]
    amounts = np.array([[c["actions"][-1][key] for c in parts] for key in ("time", "cost")])
    limits, length = np.array([[model.time_limit], [model.cost_limit]]), spec["mission"]["duration"]

    def play(runs: int) -> np.ndarray:
        age, failed, losses = np.tile(first_age, runs), np.tile(first_failed > 0, runs), np.zeros((2, runs))
        for _ in range(MISSIONS):
            replaced = failed & (amounts @ failed <= limits).all(axis=0)
            age, running = np.where(replaced, 0, age), replaced | ~failed
            gathered = (age / scale) ** shape
            chances = running * np.exp(gathered - ((age + length) / scale) ** shape)
            end = scale * (gathered + random.standard_exponential(age.shape)) ** (1 / shape)
            failed = ~running | (end <= age + length)
            age = np.where(running, np.minimum(end, age + length), age)
            losses += 1 - fold(model.structure, np.stack([~failed, chances], axis=1), at_least)
        return losses

    return play


def compiled_player(spec: Spec) -> Callable[[int], np.ndarray]:
    """The same as `numpy_player`, by `sm.environment`."""
    import jax
    import jax.numpy as jnp

    env = sm.environment(sm.Problem(**spec), MISSIONS, penalty=0)
    replace = env.indices(dict.fromkeys(env.actions, "replace"))

    def one_break(state: Any, key: jax.Array) -> tuple[Any, jax.Array]:
        state, step = env.step(key, state, jnp.where(state.condition == 1, replace, 0))
        return state, jnp.stack([step.loss, step.expected_loss])

    def run(key: jax.Array) -> jax.Array:
        return jax.lax.scan(one_break, env.reset(), jax.random.split(key, MISSIONS))[1].sum(axis=0)

    batch = jax.jit(lambda runs: jax.vmap(run)(jax.random.split(jax.random.key(0), runs)), static_argnums=0)

    def play(runs: int) -> np.ndarray:
        with jax.enable_x64(True):
            return np.asarray(batch(runs)).T

    return play


def measure_case(components: int, runs: int) -> Row:
    spec = staged_plant(components, 0)
    compiled, plain = compiled_player(spec), numpy_player(spec)
    works = {
        "compiled": lambda: compiled(runs),
        "batched": lambda: plain(runs),
        "single": lambda: [plain(1) for _ in range(_SINGLE_RUNS)],
    }
    seconds: dict[str, list[float]] = {name: [] for name in works}
    losses = {}
    for _ in range(1 + ROUNDS):  # the first round compiles
        for name, work in works.items():
            start = time.perf_counter()
            losses[name] = work()
            seconds[name].append(time.perf_counter() - start)
    error = np.sqrt((losses["compiled"].var(axis=1) + losses["batched"].var(axis=1)) / runs)
    apart = abs(losses["compiled"].mean(axis=1) - losses["batched"].mean(axis=1))
    require((apart <= _MOST_ERRORS * error).all(), f"{components} components: the mean losses differ")
    ours = MISSIONS * runs / min(seconds["compiled"][1:])
    batched = MISSIONS * runs / min(seconds["batched"][1:])
    single = MISSIONS * _SINGLE_RUNS / min(seconds["single"][1:])
    return {
        "components": components,
        "runs": runs,
        "first_call_seconds": seconds["compiled"][0],
        "steps_per_second": ours,
        "NumPy,_one_run_at_a_time": single,
        "speedup": ours / single,
        "NumPy,_all_runs_at_once": batched,
        "speedup_over_that": ours / batched,
    }


def tables() -> Iterator[Table]:
    measured = (in_own_process(measure_case, *case) for case in CASES)
    yield Table(
        "Environment steps",
        f"`jit(vmap(scan))` over {MISSIONS} missions. A step is one break and mission of one run. The NumPy "
        "code serves only Weibull lives in stages. Rates are the best of rounds taken in turns.",
        [case.output | {"peak_megabytes": case.megabytes} for case in measured],
    )

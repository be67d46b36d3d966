"""One solver on one problem file, cold and warm, and the check that two solvers agree.

The package is imported inside functions, so that it adds nothing to a peer's time and memory.
"""

import json
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from benchmarks.measuring import in_own_process, repeated, require, selmaint
from benchmarks.plain_model import Answer, PlainModel
from benchmarks.plants import Spec
from benchmarks.tables import Row

Peer = Callable[[PlainModel, float], Answer]
OUR_TIME_LIMIT = 60.0


class Run(NamedTuple):
    status: str
    value: float | None
    bound: float | None
    plan: list[int] | None
    cold_seconds: float
    warm_seconds: float
    peak_megabytes: float

    def row(self) -> Row:
        return {key: value for key, value in self._asdict().items() if key not in ("bound", "plan")}


def spec_of(path: Path) -> Spec:
    import selmaint_jax as sm

    return sm.load(path).to_dict()


def write_problem(folder: Path, name: str, spec: Spec) -> Path:
    path = folder / f"{name}.json"
    path.write_text(json.dumps({"format": 1} | spec))
    return path


def ours(path: Path, method: str = "auto") -> Run:
    """Cold is the command. Warm is the whole of `sm.solve`, lowering included, after a first call."""
    cold = selmaint("solve", path, "--method", method, "--time-limit", OUR_TIME_LIMIT)
    answer, value = in_own_process(solve_warm, path, method).output
    if answer.status == cold.output["status"] == "optimal":
        same = abs(value - cold.output["value"]) <= 2e-9 * value
        require(same, f"{path.name}: the command gives {cold.output['value']}, but sm.solve {value}")
    status = answer.status
    if cold.output["status"] != status:
        status += f" (cold: {cold.output['status']})"
    return Run(status, value, answer.bound, answer.plan, cold.seconds, answer.seconds, cold.megabytes)


def solve_warm(path: Path, method: str) -> tuple[Answer, float | None]:
    import selmaint_jax as sm

    spec = spec_of(path)

    def solve() -> tuple[Answer, float | None]:
        problem = sm.Problem.from_dict(spec)  # a new object, since lowering is kept with each
        began = time.perf_counter()
        result = sm.solve(problem, method, time_limit=OUR_TIME_LIMIT)
        seconds = time.perf_counter() - began
        plan = None if result.plan is None else problem.plan_indices(result.plan)
        return Answer(result.status, plan, result.bound, seconds), result.value

    first = solve()
    if first[0].seconds >= OUR_TIME_LIMIT:  # a warm run would only wait out the limit again
        return first
    return min(repeated(solve, 1)[0], key=lambda outcome: outcome[0].seconds)


def peer(solver: Peer, spec: Spec, time_limit: float) -> Run:
    """Cold is a script that imports, builds and solves once. Warm is the search alone."""
    run = in_own_process(solve_as_peer, solver, spec, time_limit)
    answer, repeat_seconds = run.output
    value = None if answer.plan is None else PlainModel(spec).value(answer.plan)
    cold = run.seconds - repeat_seconds
    return Run(answer.status, value, answer.bound, answer.plan, cold, answer.seconds, run.megabytes)


def solve_as_peer(solver: Peer, spec: Spec, time_limit: float) -> tuple[Answer, float]:
    answers, repeat_seconds = repeated(lambda: solver(PlainModel(spec), time_limit), 1)
    return min(answers, key=lambda answer: answer.seconds), repeat_seconds


def check_agreement(name: str, spec: Spec, runs: dict[str, Run], tolerance: float = 2e-9) -> None:
    """Every plan fits and has its stated value by the peers' arithmetic, and none beats another's proof."""
    model = PlainModel(spec)
    sign = 1 if model.objective == "max_reliability" else -1
    for tool, run in runs.items():
        if run.plan is None or run.value is None:
            continue
        value = model.value(run.plan)
        require(abs(value - run.value) <= 1e-10 * value, f"{name}: {tool} says {run.value}, not {value}")
        for other, proof in runs.items():
            require(proof.status != "infeasible", f"{name}: {other} says infeasible, but {tool} has a plan")
            bound = proof.value if proof.status == "optimal" else proof.bound
            beaten = bound is not None and sign * (value - bound) > tolerance * value
            require(not beaten, f"{name}: {tool} reaches {value}, past the {bound} that {other} proves")

"""The same answer on several devices, on a Dask cluster, and after a kill. All stays on 127.0.0.1."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from enumeration_cases import answer, example
from platforms import posix_only
from several_devices import run_on_devices

import selmaint_jax as sm
from selmaint_jax.backend.cluster import map_tasks
from selmaint_jax.model import ProblemError
from selmaint_jax.solvers import search


def run_python(code, *arguments):
    return subprocess.run(
        [sys.executable, "-c", code, *map(str, arguments)],
        env=os.environ | {"PYTHONPATH": str(Path(__file__).parent)},
        capture_output=True,
        text=True,
        timeout=300,
    )


ON_DEVICES = """
import json, selmaint_jax as sm
from enumeration_cases import answer, example
from selmaint_jax.solvers.enumeration import screen

kernel, shares = screen.compiled("cpu"), set()
def watched(*arguments):
    minima = kernel(*arguments)
    shares.add(minima.size // minima.addressable_shards[0].data.size)
    return minima
screen.compiled = lambda platform: watched
result = sm.solve(example("lust-16s"), top=4, float32_screening=True)
print(json.dumps([result.devices, list(shares), answer(result)]))
"""


@pytest.mark.parametrize("devices", [1, 2, 3])
def test_devices_share_the_work_and_agree(devices):
    found = json.loads(run_on_devices(devices, ON_DEVICES, optimised=True))
    assert found == [devices, [devices], list(answer(sm.solve(example("lust-16s"), top=4)))]


KILLED_HALF_WAY = """
import os, signal, sys, pytest, selmaint_jax as sm
from enumeration_cases import example, force_tiles
from selmaint_jax.solvers.enumeration.checkpoint import Checkpoint

force_tiles(pytest.MonkeyPatch(), largest=100_000)
Checkpoint.due = True
def progress(snapshot):
    if snapshot.fraction >= 0.5:
        os.kill(os.getpid(), signal.SIGKILL)
sm.solve(example("lust-16s"), top=4, checkpoint=sys.argv[1], progress=progress)
"""


@posix_only
def test_a_killed_run_resumes(tmp_path):
    path, problem = tmp_path / "run.json", example("lust-16s")
    assert run_python(KILLED_HALF_WAY, path).returncode == -signal.SIGKILL
    ((start, stop),) = json.loads(path.read_text())["done"]
    assert int(start, 16) == 0 and 6**8 / 2 <= int(stop, 16) < 6**8
    assert answer(sm.solve(problem, top=4, checkpoint=path)) == answer(sm.solve(problem, top=4))


def test_a_small_problem_needs_no_jax():
    code = "import sys, enumeration_cases as e; e.sm.solve(e.example('lust-16s'), 'exhaustive')"
    assert run_python(code + "; print('jax' in sys.modules)").stdout == "False\n"


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # its status pages have a port even so
    )
    with cluster, distributed.Client(cluster, set_as_default=False) as client:
        yield client


def test_two_workers_agree_by_client_and_by_address(client, tmp_path):
    problem = example("lust-16s")
    wanted = answer(sm.solve(problem, top=4))
    result = sm.solve(problem, top=4, scheduler=client)
    assert (answer(result), result.devices) == (wanted, 2)
    address, path = client.scheduler.address, tmp_path / "run.json"
    assert answer(sm.solve(problem, top=4, scheduler=address, checkpoint=path)) == wanted
    assert json.loads(path.read_text())["done"] == [["0x0", hex(6**8)]]
    assert client.status == "running"


def test_tasks_arrive_whole_and_errors_come_back(client):
    tasks = [(len, "x"), [1, 2, 3], ()]
    assert sorted(size for _, size in map_tasks(client, len, tasks)) == [0, 2, 3]
    with pytest.raises(TypeError):
        list(map_tasks(client, len, [1]))


@posix_only
def test_a_killed_worker_loses_nothing(client, monkeypatch):
    monkeypatch.setattr(search, "_REPORT_SECONDS", 0)
    problem, victims = example("lust-20s"), [next(iter(client.run(os.getpid).values()))]

    def progress(snapshot):
        if victims and 0 < snapshot.fraction < 1:
            os.kill(victims.pop(), signal.SIGKILL)

    result = sm.solve(problem, top=4, scheduler=client, progress=progress)
    assert not victims
    assert answer(result) == answer(sm.solve(problem, top=4))


@pytest.mark.parametrize("scheduler", [7, "", "carrier-pigeon://127.0.0.1"])
def test_a_bad_scheduler_is_a_clear_error(scheduler):
    pytest.importorskip("distributed")
    with pytest.raises(ProblemError, match="scheduler"):
        sm.solve(example("lust-4s"), scheduler=scheduler)

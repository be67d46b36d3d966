"""Each way in which a Dask cluster fails ends with exit 2 and the cause. All stays on 127.0.0.1."""

import json
import logging
import math
import subprocess
import sys
import threading

import pytest
from enumeration_cases import answer, example
from local_cluster import local_cluster

import selmaint_jax as sm
from selmaint_jax import examples
from selmaint_jax.backend import cluster as cluster_module
from selmaint_jax.backend import machines, release
from selmaint_jax.backend.cluster import connected, map_tasks
from selmaint_jax.cli import main
from selmaint_jax.solvers import search

dask = pytest.importorskip("dask")

COMMANDS = [
    ["solve", str(examples.path("lust-12s"))],
    ["simulate", str(examples.path("zhou-4")), "--missions", "2", "--runs", "4"],
]

MACHINE = """
import asyncio, sys, distributed

class Hide:
    def find_spec(self, name, *_):
        if name == HIDDEN:
            raise ModuleNotFoundError(f"No module named {name!r}", name=name)

HIDDEN = None
sys.meta_path.insert(0, Hide())
exec(sys.argv[1])

async def serve():
    where = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    if sys.argv[2:]:
        server = distributed.Worker(sys.argv[2], nthreads=1, **where)
    else:
        server = distributed.Scheduler(port=0, **where)
    async with server:
        print(server.address, flush=True)
        await server.finished()

asyncio.run(serve())
"""
LACKING = "HIDDEN = 'selmaint_jax'"
EARLIER = "HIDDEN = 'selmaint_jax.backend.release'"
OTHER = """
import selmaint_jax.backend.release as module
def release(): return 'abc'
module.release = release
"""


@pytest.fixture
def start():
    """Starts a scheduler, or given its address a worker, in a process whose packages `change` alters."""
    processes = []

    def start(change, *scheduler):
        process = subprocess.Popen(
            [sys.executable, "-c", MACHINE, change, *scheduler],
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            encoding="utf-8",
        )
        processes.append(process)
        process.address = process.stdout.readline().strip()
        assert process.address.startswith("tcp://127.0.0.1:")
        return process

    yield start
    for process in processes:
        process.kill()
        process.communicate()


@pytest.fixture
def cluster():
    """With no workers yet. Those that it is scaled to are threads of this process."""
    with local_cluster(0) as cluster:
        yield cluster


@pytest.fixture(autouse=True)
def _watch_closely(monkeypatch):
    monkeypatch.setattr(search, "_REPORT_SECONDS", 0)
    monkeypatch.setattr(machines, "_COUNT_SECONDS", 0.05)
    monkeypatch.setattr(machines, "_WORKER_SECONDS", 120)  # however busy this machine is


def assert_each_command_fails(scheduler, cause, capsys):
    for command in COMMANDS:
        assert main([*command, "--scheduler", scheduler]) == 2
        said = capsys.readouterr()
        assert f"error: {cause}" in said.err and not said.out


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (LACKING, "does not have selmaint-jax"),
        (EARLIER, "has an earlier release"),
        (OTHER, "has another release"),
    ],
    ids=["lacking", "earlier", "other"],
)
def test_a_worker_without_this_release_is_named_and_gets_no_work(change, cause, cluster, start, capsys):
    worker = start(change, cluster.scheduler_address)
    assert_each_command_fails(cluster.scheduler_address, f"the Dask worker {worker.address} {cause}", capsys)
    assert cluster.scheduler.n_tasks == 0 and worker.poll() is None


@pytest.mark.parametrize(
    ("change", "cause"),
    [(LACKING, "does not have"), (OTHER, "has another release")],
    ids=["lacking", "other"],
)
def test_a_late_worker_that_gets_work_before_it_is_checked_refuses_it(
    change, cause, cluster, start, monkeypatch
):
    monkeypatch.setattr(machines, "_COUNT_SECONDS", 1e6)
    workers = []

    def tasks():
        yield "first"
        workers.append(start(change, cluster.scheduler_address))

    with pytest.warns(sm.ProblemWarning, match="no workers"), pytest.raises(sm.ProblemError, match=cause):
        list(map_tasks(cluster.scheduler_address, len, tasks()))
    assert workers[0].poll() is None


def test_a_worker_that_lacks_a_dependency_says_which(cluster, start, capsys):
    start("HIDDEN = 'pydantic'", cluster.scheduler_address)
    cause = "a Dask worker cannot read its task (ModuleNotFoundError(\"No module named 'pydantic'"
    assert_each_command_fails(cluster.scheduler_address, cause, capsys)


def test_a_scheduler_without_the_package(start, capsys):
    assert_each_command_fails(start(LACKING).address, "the Dask scheduler does not have selmaint-jax", capsys)


def test_a_scheduler_that_dies_leaves_no_traceback(start):
    """In a process of its own, since Dask logs from its threads, as late as the exit."""
    scheduler = start("")
    command = [sys.executable, "-m", "selmaint_jax", *COMMANDS[0], "--scheduler", scheduler.address]
    with subprocess.Popen(command, stderr=subprocess.PIPE, encoding="utf-8") as process:
        assert any("waiting" in line for line in process.stderr)
        scheduler.kill()
        said = process.stderr.read()
    assert process.returncode == 2 and "scheduler went away" in said and "Traceback" not in said


def test_a_send_that_is_cut_short_logs_no_traceback(cluster, caplog):
    """A scheduler dies in the middle of a send only now and then, so this closes the line under one."""
    from distributed.comm import CommClosedError

    cut = threading.Event()

    async def write(*_, **__):
        cut.set()
        raise CommClosedError("the line is closed")

    logger = logging.getLogger("distributed.batched")
    logger.addHandler(caplog.handler)
    try:
        with caplog.at_level(logging.INFO, logger.name), connected(cluster.scheduler_address) as client:
            sender = client.scheduler_comm
            sender.comm.write = write
            client.submit(len, "task")
            assert cut.wait(30)
            client.sync(sender.stopped.wait)
            assert not [record for record in caplog.records if record.exc_info]
    finally:
        logger.removeHandler(caplog.handler)


def test_no_worker_at_the_start(cluster, capsys):
    with dask.config.set({machines._PATIENCE_SETTING: "100ms"}):
        cause = "the Dask scheduler has no workers, and none joined in 0.1 s"
        assert_each_command_fails(cluster.scheduler_address, cause, capsys)


def test_a_worker_that_joins_in_time_does_the_work(cluster):
    def tasks():
        yield "first"
        cluster.scale(1)

    with pytest.warns(sm.ProblemWarning, match="no workers; waiting"):
        assert list(map_tasks(cluster.scheduler_address, len, tasks())) == [("first", 5)]


def test_losing_the_last_worker_keeps_the_checkpoint_and_says_so(cluster, start, tmp_path, monkeypatch):
    monkeypatch.setattr(machines, "_PATIENCE_SECONDS", 0.2)
    worker, path, problem = start("", cluster.scheduler_address), tmp_path / "run.json", example("lust-16s")

    def progress(snapshot):
        if snapshot.fraction:
            worker.kill()

    with pytest.warns(sm.ProblemWarning), pytest.raises(sm.ProblemError) as raised:
        sm.solve(problem, top=3, checkpoint=path, scheduler=cluster.scheduler_address, progress=progress)
    done = sum(int(stop, 16) - int(first, 16) for first, stop in json.loads(path.read_bytes())["done"])
    assert 0 < done < 6**8 and str(raised.value).startswith("no Dask worker is left")
    assert f"{path} is kept, with {math.floor(1000 * done / 6**8) / 10:g}% of the plans" in str(raised.value)
    assert answer(sm.solve(problem, top=3, checkpoint=path)) == answer(sm.solve(problem, top=3))


def test_an_outcome_that_dies_with_the_last_worker_is_not_waited_for(cluster, start, monkeypatch):
    monkeypatch.setattr(machines, "_PATIENCE_SECONDS", 0.2)
    monkeypatch.setattr(cluster_module, "_FETCH_SECONDS", 0.5)
    worker, outcome = start("", cluster.scheduler_address), cluster_module._outcome

    def too_late(*arguments):
        worker.kill()
        worker.wait()
        return outcome(*arguments)

    monkeypatch.setattr(cluster_module, "_outcome", too_late)
    with pytest.warns(sm.ProblemWarning), pytest.raises(sm.ProblemError, match="no Dask worker is left"):
        list(map_tasks(cluster.scheduler_address, len, ["first"]))


def test_a_paused_worker_counts_only_while_it_has_a_task_to_finish():
    def worker(status, **counts):
        return {"status": status, "metrics": {"task_counts": counts}}

    assert machines._can_work(worker("running")) and machines._can_work(worker("paused", executing=1))
    assert not machines._can_work(worker("paused", ready=2))


WITH_A_GPU = """
import contextlib, selmaint_jax.solvers.enumeration.remote as remote
remote.on_device = lambda name: contextlib.nullcontext() if name == "gpu" else None
remote.devices_in_use = tuple
"""


def test_the_gpu_is_asked_of_the_workers_alone(cluster, start, monkeypatch):
    start(WITH_A_GPU, cluster.scheduler_address)
    problem = example("lust-12s")
    wanted = answer(sm.solve(problem, "exhaustive"))
    monkeypatch.setitem(sys.modules, "jax", None)  # so that this side cannot even look for one
    assert answer(sm.solve(problem, scheduler=cluster.scheduler_address, device="gpu")) == wanted
    with pytest.raises(sm.ProblemError, match="unknown device 'tpu'"):
        sm.solve(problem, scheduler=cluster.scheduler_address, device="tpu")


def test_a_worker_without_a_gpu_says_so(cluster, capsys):
    if pytest.importorskip("jax").default_backend() != "cpu":
        pytest.skip("this machine has an accelerator")
    cluster.scale(1)
    assert main([*COMMANDS[0], "--scheduler", cluster.scheduler_address, "--device", "gpu"]) == 2
    said = capsys.readouterr().err
    assert "error: on the Dask worker at " in said and "JAX finds no GPU" in said


def test_a_release_is_its_source_whatever_the_line_ends(tmp_path, monkeypatch):
    def release_of(**files):
        for name, source in files.items():
            (tmp_path / f"{name}.py").write_bytes(source)
        return release.release.__wrapped__()

    monkeypatch.setattr(release, "_PACKAGES", ("selmaint_jax.backend",))
    monkeypatch.setattr("selmaint_jax.backend.__path__", [str(tmp_path)])
    first = release_of(a=b"x = 1\n")
    assert release_of(a=b"x = 1\r\n") == release_of(**{"a-copy": b""}) == first
    assert release_of(a=b"x = 2\n") != first

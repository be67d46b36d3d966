"""Checkpoints resume to the same answer, and a file that does not fit is refused and left alone."""

import json
import shutil
from pathlib import Path

import pytest
from enumeration_cases import answer, example, force_tiles, interrupt_at

import selmaint_jax as sm
from selmaint_jax.model import ProblemError, ProblemWarning
from selmaint_jax.solvers.enumeration.scanner import Scanner

DATA = Path(__file__).parent / "data"


@pytest.fixture
def scanned(monkeypatch):
    """The first number of every tile that is scanned."""
    starts, begin = [], Scanner._begin
    monkeypatch.setattr(
        Scanner, "_begin", lambda scanner, start: starts.append(start) or begin(scanner, start)
    )
    return starts


def test_a_resumed_run_gives_the_same_answer_with_other_tiles(tmp_path, monkeypatch, scanned):
    problem, path = example("lust-12s"), tmp_path / "run.json"
    wanted = sm.solve(problem, top=4)
    with monkeypatch.context() as patch:
        force_tiles(patch, largest=300)
        first = sm.solve(problem, top=4, checkpoint=path, progress=interrupt_at(0.55))
    assert first.status == "feasible"
    scanned.clear()
    force_tiles(monkeypatch, largest=4000)
    assert answer(sm.solve(problem, top=4, checkpoint=path)) == answer(wanted)
    assert first.plans_evaluated - 4000 < min(scanned) <= first.plans_evaluated
    scanned.clear()
    assert answer(sm.solve(problem, top=4, checkpoint=path)) == answer(wanted)
    assert not scanned
    assert [entry.name for entry in tmp_path.iterdir()] == ["run.json"]


def test_a_version_1_file_still_resumes(tmp_path, monkeypatch, scanned):
    """Its digits are in an order that no release would choose, and the best plan is in the part done."""
    problem = sm.load(DATA / "checkpoint-1-problem.json")
    path = shutil.copy(DATA / "checkpoint-1.json", tmp_path)
    wanted = sm.solve(problem, top=3)
    force_tiles(monkeypatch, largest=36)
    scanned.clear()
    assert answer(sm.solve(problem, top=3, checkpoint=path)) == answer(wanted)
    assert 0 < len(set(scanned)) <= wanted.plans_evaluated / 36 / 2


def test_a_file_from_before_networks_were_reduced_still_resumes(tmp_path, monkeypatch, scanned):
    problem = sm.load(DATA / "checkpoint-1-network-problem.json")
    path = shutil.copy(DATA / "checkpoint-1-network.json", tmp_path)
    wanted = sm.solve(problem, "exhaustive", top=3)
    force_tiles(monkeypatch, largest=3**9)
    scanned.clear()
    assert answer(sm.solve(problem, top=3, checkpoint=path)) == answer(wanted)
    assert 0 < len(set(scanned)) < wanted.plans_evaluated / 3**9 / 2


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda text: text[: len(text) // 2], "cut short"),
        (lambda text: "", "cut short"),
        (lambda text: "name,stage\n", "not a checkpoint"),
        (lambda text: '{"format": 1}', "not a checkpoint"),
        (lambda text: json.dumps(json.loads(text) | {"version": 2}), "newer release"),
        (lambda text: json.dumps(json.loads(text) | {"best": []}), "damaged"),
    ],
)
def test_a_spoiled_file_is_refused_and_left_alone(spoil, cause, tmp_path):
    problem, path = example("lust-8s"), tmp_path / "run.json"
    sm.solve(problem, checkpoint=path)
    path.write_text(text := spoil(path.read_text()))
    with pytest.raises(ProblemError, match=cause):
        sm.solve(problem, checkpoint=path)
    assert path.read_text() == text


@pytest.mark.parametrize(
    ("overrides", "top", "cause"),
    [
        ({"mission": 41}, 1, "another problem"),
        ({"break_duration": 5}, 1, "another problem"),
        ({}, 2, "top 1, not 2"),
    ],
)
def test_another_run_s_file_is_refused_and_left_alone(overrides, top, cause, tmp_path):
    path = tmp_path / "run.json"
    sm.solve(example("lust-8s"), checkpoint=path)
    saved = path.read_bytes()
    with pytest.raises(ProblemError, match=cause):
        sm.solve(example("lust-8s", **overrides), top=top, checkpoint=path)
    assert path.read_bytes() == saved


def test_the_same_content_in_another_file_resumes(tmp_path):
    data, path = example("lust-8s").to_dict(), tmp_path / "run.json"
    first = sm.solve(sm.Problem.from_dict(data), checkpoint=path)
    data |= {"name": "renamed", "components": dict(reversed(data["components"].items()))}
    assert sm.solve(sm.Problem.from_dict(data), checkpoint=path).plan == first.plan


def test_an_unwritable_place_is_refused(tmp_path):
    for path, cause in ((tmp_path, "is a folder"), (tmp_path / "no" / "run.json", "does not exist")):
        with pytest.raises(ProblemError, match=cause):
            sm.solve(example("lust-8s"), checkpoint=path)


def test_a_save_that_fails_later_does_not_lose_the_answer(tmp_path, monkeypatch):
    force_tiles(monkeypatch)
    (folder := tmp_path / "vanishing").mkdir()
    with pytest.warns(ProblemWarning, match="cannot be written"):
        result = sm.solve(
            example("lust-8s"), checkpoint=folder / "run.json", progress=lambda _: shutil.rmtree(folder, True)
        )
    assert result.status == "optimal"

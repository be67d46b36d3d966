"""A work order that may have been edited is copied before it is replaced."""

import os
import shutil
from pathlib import Path

import pytest
from cli_support import run
from file_support import refusal

import selmaint_jax as sm
from selmaint_jax.files.work_orders import backups

SAVED = Path(__file__).parent / "data" / "format-1"
PART = {
    "reliability": 0.8,
    "actions": [{"name": "fix", "reliability": 0.9}, {"name": "oil", "reliability": 0.85}],
}
PLANT = sm.Problem(structure="A", components={"A": PART})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx", ".json", ".yaml"])
def test_an_untouched_order_is_replaced_without_a_copy(tmp_path, suffix):
    for action in ("fix", "oil"):
        sm.write_plan(path := tmp_path / f"order{suffix}", PLANT, {"A": action})
    assert list(tmp_path.iterdir()) == [path] and sm.read_plan(path, PLANT) == {"A": "oil"}


@pytest.mark.parametrize("suffix", [".csv", ".json"])
def test_each_edit_gets_a_copy_of_its_own_even_if_the_files_time_is_kept(tmp_path, suffix):
    sm.write_plan(path := tmp_path / f"order{suffix}", PLANT, {"A": "fix"})
    for number, action in enumerate((b"oil", b"none"), start=1):
        times = path.stat()
        path.write_bytes(path.read_bytes().replace(b"fix", action, 1))
        os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))
        with pytest.warns(sm.ProblemWarning, match=f"kept as .*order.backup-{number}{suffix}"):
            sm.write_plan(path, PLANT, {"A": "fix"})
    kept = [sm.read_plan(copy, PLANT)["A"] for copy in sorted(tmp_path.iterdir())]
    assert kept == ["oil", "none", "fix"]


def test_the_last_releases_order_is_kept_and_the_command_says_so(tmp_path):
    shutil.copy(SAVED / "plan.xlsx", path := tmp_path / "order.xlsx")
    first, second = (run("solve", SAVED / "problem.yaml", "--out", path) for _ in range(2))
    assert "order.backup-1.xlsx" in first.err and "backup" not in second.err
    assert (tmp_path / "order.backup-1.xlsx").read_bytes() == (SAVED / "plan.xlsx").read_bytes()


def test_a_failed_write_leaves_the_order_and_no_copy(tmp_path, monkeypatch):
    def locked(path, data):
        raise sm.ProblemError("is open in another program")

    (path := tmp_path / "order.csv").write_text("mine")
    monkeypatch.setattr(backups, "write_atomically", locked)
    assert "another program" in refusal(sm.write_plan, path, PLANT, {})
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]

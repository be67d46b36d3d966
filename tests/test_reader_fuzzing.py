"""Damaged files give a problem or a ProblemError that names the file, never another exception."""

import io
import json
import random
import re
import zipfile
from collections import Counter
from functools import cache

import pytest
import random_problems
from file_support import ZHOU, as_workbook, written, zhou_rows

from selmaint_jax.files import load, problem_text, read_plan
from selmaint_jax.model import Problem, ProblemError

pytestmark = pytest.mark.filterwarnings("ignore::selmaint_jax.model.ProblemWarning")

WORDS = """0 -1 1e999 1e-320 1e99 .nan NaN 1,200 2,5 0x1F true null ~ none [] {} [[]] [1,2] {a:1} &a *a <<:
!!str !x ? : - , ; " ' | > # % --- \\ "\\ud800" name stage k age type series weibull repair_time
é \u0661 ² 50% $3"""
TOKENS = [*WORDS.split(), "", " ", "\t", "\n", "\r", "\0", "\x85", "9" * 5000, "&a [1]", "{<<: 1}"]
VALUES = [None, True, -1, 0, 0.5, 2, 1e-300, 1e99, 10**400, "", "x", "none", [], [[]], [None], {}, {"x": {}}]


def damaged(text, rng):
    parts = re.split(r"([\w.]+)", text)
    for _ in range(rng.choice([1, 1, 2, 4])):
        index = rng.randrange(len(parts))
        parts[index] = rng.choice([rng.choice(TOKENS), rng.choice(parts), parts[index] + rng.choice(TOKENS)])
    data = bytearray("".join(parts).encode(rng.choice(["utf-8"] * 5 + ["utf-16"])))
    if rng.random() < 0.1:
        data[rng.randrange(len(data))] = rng.randrange(256)
    return bytes(data[: rng.randrange(len(data))] if rng.random() < 0.05 else data)


def with_a_wrong_value(data, rng):
    slots, pending = [], [data]
    while pending:
        holder = pending.pop()
        for key in holder if isinstance(holder, dict) else range(len(holder)):
            slots.append((holder, key))
            if isinstance(holder[key], dict | list):
                pending.append(holder[key])
    (holder, key), (other, other_key) = rng.choice(slots), rng.choice(slots)
    holder[key] = json.loads(json.dumps(rng.choice([rng.choice(VALUES), other[other_key]])))
    return json.dumps(data, indent=1)


WORKBOOK = as_workbook(zhou_rows())


def damaged_workbook(rng):
    with zipfile.ZipFile(io.BytesIO(WORKBOOK)) as old, zipfile.ZipFile(stream := io.BytesIO(), "w") as new:
        target = rng.choice([*old.namelist(), *["xl/worksheets/sheet1.xml"] * 9])
        for name in old.namelist():
            new.writestr(name, damaged(old.read(name).decode(), rng) if name == target else old.read(name))
    return stream.getvalue()


@cache
def sample(seed, form):
    return problem_text(Problem(**random_problems.draw(seed)), form)


def drawn(rng, form):
    return sample(rng.randrange(25), form)


MAKERS = {
    "text.yaml": (300, lambda rng: damaged(drawn(rng, "yaml"), rng)),
    "text.json": (200, lambda rng: damaged(drawn(rng, "json"), rng)),
    "values.json": (400, lambda rng: with_a_wrong_value(json.loads(drawn(rng, "json")), rng)),
    "table.csv": (400, lambda rng: damaged(ZHOU, rng)),
    "table.xlsx": (75, damaged_workbook),
}


def outcomes(folder, name, count, make, read):
    seen = Counter()
    for seed in range(count):
        try:
            read(written(folder, name, make(random.Random(seed))))
            seen["read"] += 1
        except ProblemError as error:
            assert all(name in fault.place or "option" in fault.place for fault in error.faults), seed
            assert all(line.isprintable() for line in str(error).split("\n")), seed
            seen["refused"] += 1
    return set(seen)


@pytest.mark.parametrize("name", MAKERS)
def test_problems(tmp_path, name):
    def read(path):
        problem = load(path, mission=100 if name.startswith("table") else None)
        assert Problem(**problem.to_dict()) == problem

    assert outcomes(tmp_path, name, *MAKERS[name], read) == {"read", "refused"}


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("plan.csv", "component,action\nC1,repair\nC2,replace\n"),
        ("plan.yaml", "status: optimal\nplan:\n  C1: repair\n  C2: replace\n"),
        ("state.csv", "name,age,failed\nC1,3,no\nC2,4.5,yes\n"),
        ("state.yaml", "C1: {age: 3, failed: no}\nC2: {age: 4.5}\n"),
    ],
)
def test_plans_and_states(tmp_path, name, text):
    model = written(tmp_path, "model.csv", ZHOU)
    problem = load(model, mission=100)

    def read(path):
        return read_plan(path, problem) if name.startswith("plan") else load(model, state=path, mission=100)

    assert outcomes(tmp_path, name, 200, lambda rng: damaged(text, rng), read) == {"read", "refused"}

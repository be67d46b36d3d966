import json
import subprocess
import sys

import jsonschema
import pytest
import random_problems
from file_support import load_with_notes, refusal, written

from selmaint_jax.files import json_schema, load, save
from selmaint_jax.files.size_caps import MAX_FILE_BYTES
from selmaint_jax.model import Problem, Series
from selmaint_jax.model.structure_parser import MAX_DEPTH

pytestmark = pytest.mark.filterwarnings("ignore::selmaint_jax.model.ProblemWarning")

PLANT = """\
format: 1
mission: {duration: 1e1}
structure: {series: [1, no, 1.10, 1.1, Kühler]}
components:
  1: &pump
    life: {exponential: {rate: 1e-3}}
    age: 4
  no: {<<: *pump, age: 010, failed: yes}
  1.10: {reliability: .5}
  1.1: {reliability: 0.25}
  Kühler: *pump
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_yaml_as_editors_save_it(tmp_path, encoding, newline):
    problem = load(written(tmp_path, "p.yaml", PLANT.replace("\n", newline).encode(encoding)))
    assert problem.structure == Series(("1", "no", "1.10", "1.1", "Kühler"))
    parts = problem.resolved
    assert (parts["no"].life.rate, parts["no"].age, parts["no"].failed) == (0.001, 10, True)
    assert (parts["1.10"].reliability, parts["1.1"].reliability, problem.mission.duration) == (0.5, 0.25, 10)


def test_every_fault_has_its_line(tmp_path):
    text = PLANT.replace("age: 4", "agee: 4").replace(".5}", ".nan}").replace("1.1, K", "1.1, Q")
    message = refusal(load, written(tmp_path, "p.yaml", text + "  1.1: {reliability: 2}\n"))
    for part in (
        "p.yaml, line 3: structure.series[4]: unknown component or block 'Qühler'; did you mean 'Kühler'?",
        "p.yaml, line 7: components.1.agee: unknown key 'agee'; did you mean 'age'?",
        "p.yaml, line 9: components.1.10.reliability: must be a finite number",
        "p.yaml, line 12: duplicate key '1.1', first given on line 10",
    ):
        assert part in message


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        (
            "p.json",
            '{"structure": "a",\n"components": {\n\t"a": {"reliability": NaN}}}',
            "line 3: components.a",
        ),
        ("p.json", '{"name": "\\ud83d\\ude00",\n"name": "b"}', "line 2: duplicate key 'name'"),
        ("p.json", '{"a": 1,\n\n"b" 2}', "line 3, column 5: is not valid JSON"),
        ("p.yaml", "a:\n\tb: 1", "line 2: is not valid YAML"),
        ("p.yaml", "a: 1\nb: \x07", "line 2: is not valid YAML: it holds a control character"),
        ("p.yaml", "a: !!python/name:len", "is not supported"),
        ("p.yaml", "a: 1\n---\nb: 2", "several YAML documents"),
        ("p.yaml", "a: &x [*x]", "no finished anchor"),
        ("p.yaml", "[1]: 2", "a key must be a name"),
        ("p.yaml", "- 1", "expected a mapping"),
        ("p.yaml", "# nothing", "is empty"),
        ("p.yaml", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 255)), "not a text file"),
    ],
)
def test_unreadable_files(tmp_path, name, content, cause):
    assert cause in refusal(load, written(tmp_path, name, content))


def test_missing_files_and_folders(tmp_path):
    written(tmp_path, "plant.yaml", PLANT)
    assert "no such file; did you mean 'plant.yaml'" in refusal(load, tmp_path / "plant.yml")
    assert "is a folder" in refusal(load, tmp_path)


def test_messages_cannot_act_on_a_terminal(tmp_path):
    message = refusal(load, written(tmp_path, "p.yaml", PLANT + '  "\\e[2J": {reliability: 1}'))
    assert "\x1b" not in message
    assert "\\x1b[2J: is unused" in message


def test_limits(tmp_path):
    laughs = "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(60))
    assert "aliases expand" in refusal(load, written(tmp_path, "p.yaml", laughs))
    for name in ("p.yaml", "p.json"):
        assert "nested deeper" in refusal(load, written(tmp_path, name, "[" * 100_000 + "]" * 100_000))
    assert "values" in refusal(load, written(tmp_path, "p.json", "[" + "0," * 4_000_000 + "0]"))
    with open(tmp_path / "big.yaml", "wb") as stream:
        stream.truncate(MAX_FILE_BYTES + 1)
    assert "larger than the limit" in refusal(load, tmp_path / "big.yaml")


def test_blocks_are_never_expanded(tmp_path):
    blocks = "".join(f"  b{i + 1}: {{series: [b{i}, b{i}]}}\n" for i in range(200))
    text = f"structure: b200\ncomponents: {{b0: {{reliability: 1}}}}\nblocks:\n{blocks}"
    assert len(load(written(tmp_path, "p.yaml", text)).blocks) == 200


def test_overrides_apply_before_validation(tmp_path):
    path = written(tmp_path, "p.yaml", PLANT.replace("mission: {duration: 1e1}", "objective: min_cost"))
    assert load(path, mission=3, min_reliability=0.1).mission.floors == (0.1,)
    assert "given as --mission: mission.duration" in refusal(load, path, mission=-3, min_reliability=0.1)


@pytest.mark.parametrize(
    ("component", "note"),
    [
        ("life: {weibull: {shape: 250, scale: 1.6}}", "line 4: components.a.life.weibull.shape: shape 250"),
        ("life: {weibull: {shape: 0.7, scale: 9}}, age: 5, actions: [{name: new, age_factor: 0}]", "lowers"),
        ("life: {gamma: {shape: 0.7, scale: 9}}, age: 5, actions: [{name: new, age_factor: 0}]", "lowers"),
        ("life: {lognormal: {mu: 0, sigma: 2}}, age: 50, actions: [{name: new, age_factor: 0}]", "lowers"),
        ("reliability: 0.9, actions: [{name: new, reliability: 0.8}]", "from 0.9 to 0.8"),
        ("transitions: [[0.5, 0.5], [0, 1]], state: 0, capacity: [0, 1]", "can only improve"),
        ("life: {weibull: {shape: 3, scale: 0.5}}, age: 5, actions: [{name: new, age_factor: 0}]", None),
        ("life: {exponential: {mean: 7}}, age: 5, actions: [{name: new, age_factor: 0}]", None),
    ],
)
def test_likely_slips_are_noted(tmp_path, component, note):
    text = f"mission: {{duration: 2}}\nstructure: a\ncomponents:\n  a: {{{component}}}"
    _, notes = load_with_notes(written(tmp_path, "p.yaml", text))
    assert note in notes if note else not notes


@pytest.mark.parametrize("name", ["p.yaml", "p.json"])
def test_saved_problems_read_back(tmp_path, name):
    awkward = [
        "1",
        "1.10",
        "no",
        "null",
        "<<",
        "a: b",
        " x ",
        "#",
        "é\u2028\x85\x1b\ufeff",
        "😀",
        "'\"\\",
        "- 1",
    ]
    deep = {"series": awkward}
    for _ in range(MAX_DEPTH - 1):
        deep = {"network": {"source": "s", "sink": "t", "edges": [{"from": "s", "to": "t", "via": deep}]}}
    problems = [Problem(structure=deep, components={key: {"reliability": 1e-7} for key in awkward})]
    for problem in problems + [Problem(**random_problems.draw(seed)) for seed in range(30)]:
        save(problem, tmp_path / name)
        assert load(tmp_path / name) == problem
    assert "must end in" in refusal(save, problem, tmp_path / "p.csv")


def test_schema_accepts_problems_and_rejects_slips():
    schema = json.loads(json.dumps(json_schema()))
    jsonschema.Draft202012Validator.check_schema(schema)
    validator = jsonschema.Draft202012Validator(schema)
    for seed in range(30):
        validator.validate(json.loads(json.dumps(random_problems.draw(seed))))
    good = {"structure": "a", "components": {"a": {"life": {"exponential": {"mean": 1}}}}}
    assert validator.is_valid(good)
    for slip in (
        {"brake": {}},
        {"format": 2},
        {"structure": {"series": [{"paralel": ["a"]}]}},
        {"components": {"a": {"reliability": 1.5}}},
        {"components": {"a": {"life": {"weibull": {"shape": 1}}}}},
        {"components": {"a": {"actions": [{"name": "x", "from_": 1}]}}},
    ):
        assert not validator.is_valid(good | slip)


def test_loading_imports_nothing_heavy(tmp_path):
    code = "import sys, selmaint_jax as sm; sm.load(sys.argv[1]); print(*sys.modules)"
    command = [sys.executable, "-c", code, written(tmp_path, "p.yaml", PLANT)]
    modules = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert {"jax", "numpy", "scipy", "openpyxl"}.isdisjoint(modules)


def test_solving_a_yaml_file_imports_no_other_format(tmp_path):
    code = "import sys, selmaint_jax.cli as cli; cli.main(['solve', sys.argv[1]]); print(*sys.modules)"
    command = [sys.executable, "-c", code, written(tmp_path, "p.yaml", PLANT)]
    modules = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    others = ("sheets", "fault_trees", "work_orders", "register", "records", "columns")
    assert "selmaint_jax.solvers" in modules
    assert {f"selmaint_jax.files.{package}" for package in others}.isdisjoint(modules)

"""Running the command line in process."""

import contextlib
import io
import json
from typing import NamedTuple

from selmaint_jax import examples
from selmaint_jax.cli import main

PUMPS = str(examples.path("pump-station"))
ZHOU = str(examples.path("zhou-9"))
ZHOU_TABLE = str(examples.path("zhou-9.csv"))
AWKWARD_NAMES = ["<script>alert(1)</script>", "[bold]x[/]", r"$\frac{a$", "a\x1b[2Jb", "_Pümpe 泵 & co"]


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        def refuse(constant):
            raise AssertionError(f"{constant} is not JSON")

        return json.loads(self.out, parse_constant=refuse)

    @property
    def lines(self):
        """With runs of spaces closed up, so that tests do not depend on column widths."""
        return [" ".join(line.split()) for line in self.out.splitlines()]


def run(*argv):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main(list(map(str, argv)))
    return Ran(status, out.getvalue(), err.getvalue())


def fixed(reliability=0.8, serviced=0.9, **fields):
    action = {"name": "service", "reliability": serviced, "time": 1, "cost": 3}
    return {"reliability": reliability, "actions": [action], **fields}


def write_problem(folder, **spec):
    path = folder / "problem.json"
    path.write_text(json.dumps({"format": 1, **spec}))
    return path


def awkward_spec():
    resource, action = AWKWARD_NAMES[2], AWKWARD_NAMES[0]
    replace = {"name": action, "age_factor": 0, "time": 1, "cost": 1, "uses": {resource: 1}}
    part = {"life": {"weibull": {"shape": 2, "scale": 50}}, "age": 30, "actions": [replace]}
    return {
        "name": " ".join(AWKWARD_NAMES),
        "mission": {"duration": 10},
        "break": {"duration": 4},
        "budget": {resource: 4},
        "structure": {"series": AWKWARD_NAMES},
        "components": dict.fromkeys(AWKWARD_NAMES, part),
    }

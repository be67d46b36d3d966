"""A file to a problem."""

import json
import os
from pathlib import Path
from typing import Any

from selmaint_jax.model import Problem
from selmaint_jax.model.problem import overridden, override_paths


def load(
    path: str | os.PathLike[str],
    *,
    mission: Any = None,
    break_duration: Any = None,
    budget: Any = None,
    demand: Any = None,
    min_reliability: Any = None,
    objective: str | None = None,
) -> Problem:
    """Read a problem file."""
    import yaml

    text = Path(path).read_text(encoding="utf-8-sig")
    data = json.loads(text) if Path(path).suffix == ".json" else yaml.load(text, yaml.CSafeLoader)
    changes = override_paths(mission, break_duration, budget, demand, min_reliability, objective)
    return Problem.from_dict(overridden(data, changes))

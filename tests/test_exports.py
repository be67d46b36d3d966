"""The lazy exports, the imports that type checkers read, and the manual name the same things."""

import ast
import dataclasses
import inspect
import re
from pathlib import Path

import pytest

import selmaint_jax as sm

MANUAL = Path(__file__).resolve().parent.parent / "docs" / "python-api.md"


def test_type_checkers_see_exactly_the_exports():
    [block] = [node for node in ast.parse(inspect.getsource(sm)).body if isinstance(node, ast.If)]
    seen = {(node.module, alias.name, alias.asname) for node in block.body for alias in node.names}
    assert seen == {(f"selmaint_jax.{module}", name, name) for name, module in sm._EXPORTS.items()}


@pytest.mark.parametrize("name", sm.__all__)
def test_an_export_resolves_and_is_documented(name):
    export = getattr(sm, name)
    assert export.__name__ == name and export.__doc__ and name in dir(sm)
    words = {name}
    if inspect.isfunction(export):
        words |= set(inspect.signature(export).parameters)
    elif dataclasses.is_dataclass(export):
        words |= {field.name.lstrip("_") for field in dataclasses.fields(export)}
    code = " ".join(re.findall(r"`([^`\n]+)`", MANUAL.read_text(encoding="utf-8")))
    assert words - set(re.findall(r"\w+", code)) == set()


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="solv"):
        _ = sm.solv

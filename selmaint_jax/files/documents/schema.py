"""The JSON Schema of a problem file, drawn from the model."""

from collections.abc import Mapping
from typing import Any

from selmaint_jax.model.laws import DURATION_LAWS, LIFE_LAWS
from selmaint_jax.model.problem import FORMAT, Problem
from selmaint_jax.model.state import STATE_FIELDS
from selmaint_jax.model.structure_parser import (
    GATES,
    MAX_STANDBY_MEMBERS,
    KOfNFields,
    NetworkFields,
    StandbyFields,
)
from selmaint_jax.model.values import UNLIMITED_SPELLINGS


def json_schema() -> dict[str, Any]:
    """The JSON Schema (draft 2020-12) of a problem file, for completion and checks in an editor.

    It covers keys, types and ranges. Rules that span several values are checked by `load`.
    """
    from pydantic.json_schema import models_json_schema

    laws = LIFE_LAWS | DURATION_LAWS
    models: tuple[Any, ...] = (Problem, KOfNFields, StandbyFields, NetworkFields, *laws.values())
    definitions = _linked(models_json_schema([(model, "validation") for model in models])[1]["$defs"])
    members = {"type": "array", "items": _ref("node"), "minItems": 1}
    names = members | {"items": _ref("name"), "maxItems": MAX_STANDBY_MEMBERS}
    definitions["StandbyFields"]["properties"]["of"] = names
    bodies = {
        "k_of_n": _ref("KOfNFields"),
        "standby": {"anyOf": [names, _ref("StandbyFields")]},
        "network": _ref("NetworkFields"),
    }
    gates = {key: bodies.get(key, members) | {"description": gate.__doc__} for key, gate in GATES.items()}
    definitions |= {
        "number": {"type": "number"},
        "non_negative": {"type": "number", "minimum": 0},
        "positive": {"type": "number", "exclusiveMinimum": 0},
        "fraction": {"type": "number", "minimum": 0, "maximum": 1},
        "index": {"type": "integer", "minimum": 0},
        "count": {"type": "integer", "minimum": 1},
        "flag": {"enum": [True, False, "yes", "no", 0, 1]},
        "name": {"type": ["string", "number", "boolean"]},
        "skills": _one_or_many("name"),
        "units": {
            "anyOf": [
                {"type": "array", "items": _ref("name"), "minItems": 1},
                _mapping_of(_mapping_of({"type": "object", "propertyNames": {"enum": list(STATE_FIELDS)}})),
            ]
        },
        "output": {"anyOf": [_ref("non_negative"), {"enum": list(UNLIMITED_SPELLINGS)}]},
        "capacity": _one_or_many("output"),
        "demand": _one_or_many("positive"),
        "floors": _one_or_many("fraction"),
        "life": _one_or_many("life_law"),
        "life_law": _one_key({key: _ref(law.__name__) for key, law in LIFE_LAWS.items()}),
        "duration": {
            "anyOf": [
                _ref("non_negative"),
                _one_key({k: _ref(law.__name__) for k, law in DURATION_LAWS.items()}),
            ]
        },
        "node": {"anyOf": [_ref("name"), _one_key(gates)]},
    }
    problem = definitions.pop("Problem")
    problem["properties"] |= {"format": {"const": FORMAT}, "$schema": {"type": "string"}}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **problem,
        "title": "selmaint problem",
        "description": "A selective maintenance problem.",
        "$defs": definitions,
    }


def _ref(name: str) -> dict[str, Any]:
    return {"$ref": f"#/$defs/{name}"}


def _one_or_many(name: str) -> dict[str, Any]:
    return {"anyOf": [_ref(name), {"type": "array", "items": _ref(name), "minItems": 1}]}


def _mapping_of(values: Mapping[str, Any]) -> dict[str, Any]:
    return {"type": ["object", "null"], "additionalProperties": dict(values)}


def _one_key(choices: Mapping[str, Any]) -> dict[str, Any]:
    counts = {"minProperties": 1, "maxProperties": 1}
    return {"type": "object", "properties": dict(choices), "additionalProperties": False, **counts}


def _linked(schema: Any) -> Any:
    """The schema with the model's marks turned into references, and without pydantic's titles."""
    if isinstance(schema, list):
        return [_linked(item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    linked = {key: _linked(value) for key, value in schema.items() if key not in ("title", "x-definition")}
    return linked | _ref(schema["x-definition"]) if "x-definition" in schema else linked

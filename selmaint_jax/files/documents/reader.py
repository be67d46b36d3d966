"""Reading a YAML or JSON file."""

import json
import re
from functools import cache
from pathlib import PurePath
from typing import Any

from selmaint_jax.errors import KeyPath, ProblemError
from selmaint_jax.files.size_caps import MAX_VALUES
from selmaint_jax.files.source import Source, decode, refuse
from selmaint_jax.model.values import spelled

_ESCAPED_PAIR = re.compile(r"\\\\|\\u[dD][89abAB][0-9a-fA-F]{2}\\u[dD][c-fC-F][0-9a-fA-F]{2}")


class _RepeatedKey(Exception):
    pass


def read_document(data: bytes, name: str) -> Source:
    text, notes = decode(data, name)
    # Each of these marks a value, and counting them takes no time.
    if sum(map(text.count, (",", ":", "[", "{", "- "))) > MAX_VALUES:
        refuse(name, f"the file holds more than the limit of {MAX_VALUES:,} values")
    source = None
    if PurePath(name).suffix.lower() == ".json" or text.lstrip().startswith("{"):
        try:
            source = _read_json(text, name)
        except json.JSONDecodeError as error:
            if PurePath(name).suffix.lower() == ".json":
                refuse(
                    f"{name}, line {error.lineno}, column {error.colno}", f"is not valid JSON: {error.msg}"
                )
    source = source or _read_yaml(text, name)
    source.notes += notes
    return source


def _read_yaml(text: str, name: str) -> Source:
    from selmaint_jax.files.documents.yaml_reader import read_yaml

    return read_yaml(text, name)


def _number(text: str) -> float:
    return spelled(float(text), text)


def _mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(mapping := dict(pairs)) != len(pairs):
        raise _RepeatedKey
    return mapping


def _read_json(text: str, name: str) -> Source:
    """Read with Python's fast parser; again as YAML for line numbers, deep nesting or a repeated key."""

    @cache
    def as_yaml() -> Source | ProblemError:
        joined = _ESCAPED_PAIR.sub(lambda m: json.loads(f'"{m[0]}"') if len(m[0]) > 2 else m[0], text)
        try:
            return _read_yaml(joined.replace("\t", " "), name)
        except ProblemError as error:
            return error

    def place(path: KeyPath) -> str:
        source = as_yaml()
        return source.place(path) if isinstance(source, Source) else name

    try:
        data = json.loads(text, parse_float=_number, parse_int=_number, object_pairs_hook=_mapping)
    except (RecursionError, _RepeatedKey):
        if isinstance(source := as_yaml(), ProblemError):
            raise source from None
        return source
    return Source(data, place)

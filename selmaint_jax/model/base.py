"""The frozen record that every part of a problem extends, and pydantic's errors in plain words."""

from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any, Self, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from selmaint_jax.errors import MAX_FAULTS, Fault, KeyPath, ProblemError, nearest, shown, suggestion

_MAX_SUGGESTIONS = 500  # each takes a fuzzy search
_MAX_KEYS = 100  # no section has nearly so many, and each unknown one is a fault


class Record(BaseModel):
    """Validated and immutable. A field named for a keyword (`from_`) has the bare word as its key."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    def __init__(self, /, *args: Any, **fields: Any) -> None:
        keys = self.file_keys()
        data = dict(zip(keys.values(), args, strict=False))
        data.update((keys.get(name, name), value) for name, value in fields.items())
        if len(data) != len(args) + len(fields):
            raise ProblemError(f"{type(self).__name__} takes each of {', '.join(keys)} at most once")
        try:
            super().__init__(**data)
        except ValidationError as error:
            raise ProblemError(self._faults(error, data)) from None

    # Tells pydantic that nested records need not pass through the method above.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    @classmethod
    def from_dict(cls, data: Any) -> Self:
        """Build from plain data in the shape of a problem file."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise ProblemError(cls._faults(error, data)) from None

    @classmethod
    def file_keys(cls) -> dict[str, str]:
        """Each field's key in a file."""
        return {name: name.removesuffix("_") for name in cls.model_fields}

    @classmethod
    def _faults(cls, error: ValidationError, data: Any) -> list[Fault]:
        return list(islice(_translate(cls, error), MAX_FAULTS))

    @model_validator(mode="before")
    @classmethod
    def _plausible_section(cls, data: Any) -> Any:
        if isinstance(data, dict) and len(data) > _MAX_KEYS:
            raise ValueError(
                f"has {len(data):,} keys, but can only have {', '.join(cls.file_keys().values())}"
            )
        # A YAML key with nothing under it reads as null.
        return {} if data is None else data

    def given(self) -> dict[str, Any]:
        """The fields that were set rather than defaulted, by their keys in a file."""
        fields, chosen = self.__dict__, self.model_fields_set
        return {name.removesuffix("_"): value for name, value in fields.items() if name in chosen}

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """A copy, validated afresh, which pydantic's own is not."""
        changes = {name.removesuffix("_"): value for name, value in (update or {}).items()}
        return self.from_dict(self.given() | changes)

    def _unchecked_copy(self, changes: Mapping[str, Any]) -> Self:
        copy = self.__copy__()
        copy.__dict__.update(changes)
        copy.model_fields_set.update(changes)
        return copy


def _members(annotation: Any) -> Iterator[Any]:
    """The records and containers that an annotation stands for, through unions and metadata."""
    if get_origin(annotation) in (dict, tuple) or not get_args(annotation):
        yield annotation
    else:
        for member in get_args(annotation):
            yield from _members(member)


def _keys_at(root: type[Record], path: KeyPath) -> list[str]:
    annotation: Any = root
    for step in path:
        if get_origin(annotation) in (dict, tuple):
            annotation = get_args(annotation)[get_origin(annotation) is dict]
        else:
            names = {key: name for name, key in annotation.file_keys().items()}
            annotation = annotation.model_fields[names[step]].annotation
        annotation = next(_members(annotation))
    return list(annotation.file_keys().values())


def _translate(root: type[Record], error: ValidationError) -> Iterator[Fault]:
    details = error.errors(include_url=False)
    hints: dict[KeyPath, str] = {}
    misspelt: set[KeyPath] = set()
    for detail in details:
        if detail["type"] == "extra_forbidden" and len(hints) < _MAX_SUGGESTIONS:
            parent, key = detail["loc"][:-1], str(detail["loc"][-1])
            keys = _keys_at(root, parent)
            hints[detail["loc"]] = suggestion(key, keys)
            misspelt.add((*parent, nearest(key, keys) or ""))
    for detail in details:
        path, value, context = detail["loc"], detail["input"], detail.get("ctx", {})
        match detail["type"]:
            case "value_error" if isinstance(context["error"], ProblemError):
                yield from (fault.under(*path) for fault in context["error"].faults)
            case "value_error":
                yield Fault(str(context["error"]), path)
            case "extra_forbidden" | "invalid_key":
                yield Fault(f"unknown key {shown(path[-1])}{hints.get(path, '')}", path)
            case "missing":
                if path not in misspelt:
                    yield Fault("is missing", path)
            case "literal_error":
                choices = context["expected"].replace(" or ", ", ").replace("'", "").split(", ")
                hint = suggestion(value if isinstance(value, str) else "", choices)
                yield Fault(f"cannot be {shown(value)}{hint}", path)
            case "model_type":
                yield Fault(f"expected a mapping of keys to values, got {shown(value)}", path)
            case _:
                yield Fault(detail["msg"], path)

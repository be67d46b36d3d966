"""YAML 1.2 to plain data, with the line of every value.

libyaml parses the syntax. The values are built here from its events, because PyYAML's own
loaders follow YAML 1.1 (`no` is false, 1e-3 is text), recurse, and let a repeated key win silently.
"""

import re
from dataclasses import dataclass, field
from typing import Any, NoReturn

import yaml

from selmaint_jax.errors import Fault, KeyPath, shown
from selmaint_jax.files.size_caps import FREE_ALIAS_VALUES, MAX_ALIAS_GROWTH, MAX_NESTING, MAX_VALUES
from selmaint_jax.files.source import Source, add_fault, refuse
from selmaint_jax.model.values import spelled

_CORE = "tag:yaml.org,2002:"
_KNOWN_TAGS = {None, "!", *(_CORE + tag for tag in ("str", "int", "float", "bool", "null", "map", "seq"))}
_WORDS = {"": None, "~": None, "null": None, "Null": None, "NULL": None, "true": True, "false": False}
_DECIMAL = re.compile(r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?")
_OTHER_BASE = re.compile(r"0o[0-7]{1,40}|0x[0-9a-fA-F]{1,40}")
_NOT_FINITE = re.compile(r"[-+]?\.(inf|nan)", re.IGNORECASE)
_LONG_LINE = 200  # characters; past this a line number alone does not locate a fault
_SLOW_PARSER_BYTES = 2**20  # the parser for deep nesting is too slow for more
_FAST_PARSER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_LONGEST_KEY = 1024  # By the YAML specification.
_MERGE = object()

_Position = tuple[int, int]


def plain_scalar(text: str) -> Any:
    """What unquoted text stands for. `True` and `yes` stay text, to serve as a name or a flag."""
    if text in _WORDS:
        return _WORDS[text]
    if text[0] not in "0123456789+-.":
        return text
    if _DECIMAL.fullmatch(text):
        return spelled(float(text), text)
    if _OTHER_BASE.fullmatch(text):
        return spelled(int(text, 0), text)
    if _NOT_FINITE.fullmatch(text):
        return spelled(float(text.replace(".", "")), text)
    return text


@dataclass(slots=True)
class _Open:
    """A list or mapping whose end has not been reached."""

    items: Any
    positions: Any
    anchor: str | None
    values_before: int
    key: Any = None
    merges: list[Any] = field(default_factory=list)


class _Builder:
    def __init__(self, name: str) -> None:
        self.name = name
        self.documents: list[Any] = []
        self.stack = [_Open(self.documents, [], None, 0)]
        self.anchors: dict[str, tuple[Any, int]] = {}
        # By id; holding the container keeps its id from being reused.
        self.positions: dict[int, tuple[Any, Any]] = {}
        self.faults: list[Fault] = []
        self.written = self.expanded = 0

    def at(self, position: _Position) -> str:
        line, column = position
        return f"{self.name}, line {line + 1}" + (f", column {column + 1}" if column > _LONG_LINE else "")

    def place(self, path: KeyPath) -> str:
        value, position = self.documents[0], None
        for step in path:
            if isinstance(value, list) and isinstance(step, str):  # A list of names stands for a mapping.
                step = next((i for i, item in enumerate(value) if getattr(item, "text", item) == step), step)
            try:
                position, value = self.positions[id(value)][1][step], value[step]
            except (LookupError, TypeError):
                break
        return self.at(position) if position else self.name

    def take(self, event: Any) -> None:
        kind = type(event)
        if kind is yaml.MappingEndEvent or kind is yaml.SequenceEndEvent:
            self.close()
        elif isinstance(event, yaml.NodeEvent):
            position = (event.start_mark.line, event.start_mark.column)  # type: ignore[union-attr]
            self.written += 1
            self.expanded += 1
            if kind is yaml.AliasEvent:
                self.alias(event, position)
            elif (tag := event.tag) not in _KNOWN_TAGS:  # type: ignore[attr-defined]
                refuse(self.at(position), f"the tag {shown(tag.replace(_CORE, '!!'))} is not supported")
            elif kind is yaml.ScalarEvent:
                self.scalar(event, position)
            else:
                self.open(event, position)
            if self.expanded > MAX_VALUES:
                refuse(self.at(position), f"the file holds more than the limit of {MAX_VALUES:,} values")

    def scalar(self, event: Any, position: _Position) -> None:
        top, text = self.stack[-1], event.value
        unquoted = not event.style if event.tag is None else event.tag not in ("!", _CORE + "str")
        if event.anchor:
            self.anchors[event.anchor] = (plain_scalar(text) if unquoted else text, 1)
        if top.key is not None or type(top.items) is list:
            self.add(plain_scalar(text) if unquoted else text, position)
        else:
            self.add(_MERGE if unquoted and text == "<<" else text, position)

    def alias(self, event: Any, position: _Position) -> None:
        if event.anchor not in self.anchors:
            refuse(self.at(position), f"the alias *{event.anchor} has no finished anchor before it")
        value, size = self.anchors[event.anchor]
        self.expanded += size
        if self.expanded > FREE_ALIAS_VALUES + MAX_ALIAS_GROWTH * self.written:
            cause = f"aliases expand the file past the limit of {MAX_ALIAS_GROWTH} times its size"
            refuse(self.at(position), f"{cause}; share fields through types and blocks instead")
        self.add(value, position)

    def open(self, event: Any, position: _Position) -> None:
        if len(self.stack) > MAX_NESTING:
            refuse(self.at(position), f"is nested deeper than the limit of {MAX_NESTING} lists and mappings")
        container = dict if type(event) is yaml.MappingStartEvent else list
        opened = _Open(container(), container(), event.anchor, self.expanded)
        self.add(opened.items, position)
        self.positions[id(opened.items)] = (opened.items, opened.positions)
        self.anchors.pop(event.anchor, None)
        self.stack.append(opened)

    def close(self) -> None:
        top = self.stack.pop()
        for merged in top.merges:
            for other in merged if isinstance(merged, list) else [merged]:
                if not isinstance(other, dict):
                    refuse(self.at(top.positions[_MERGE]), "<< takes a mapping or a list of mappings")
                for key in [key for key in other if key not in top.items]:
                    top.items[key], top.positions[key] = other[key], self.positions[id(other)][1][key]
        if top.anchor:
            self.anchors[top.anchor] = (top.items, self.expanded - top.values_before)

    def add(self, value: Any, position: _Position) -> None:
        top = self.stack[-1]
        if type(top.items) is list:
            top.items.append(value)
            top.positions.append(position)
        elif top.key is None:
            if value is not _MERGE and not isinstance(value := getattr(value, "text", value), str):
                refuse(self.at(position), f"a key must be a name, not {shown(value)}")
            if value in top.items:
                cause = f"duplicate key {shown(value)}, first given on line {top.positions[value][0] + 1}"
                add_fault(self.faults, Fault(cause, place=self.at(position)))
            top.key, top.positions[value] = value, position
        else:
            if top.key is _MERGE:
                top.merges.append(value)
            else:
                top.items[top.key] = value
            top.key = None


class _DeepParser(yaml.SafeLoader):
    """PyYAML's parser in Python, which would otherwise scan every open level for every token.

    Its candidate keys are held oldest first, so only the first needs looking at.
    """

    def next_possible_simple_key(self) -> int | None:
        return next((key.token_number for key in self.possible_simple_keys.values()), None)

    def stale_possible_simple_keys(self) -> None:
        while self.possible_simple_keys:
            level, oldest = next(iter(self.possible_simple_keys.items()))
            if oldest.line == self.line and self.index - oldest.index <= _LONGEST_KEY:
                return
            if oldest.required:
                super().stale_possible_simple_keys()  # Raises the syntax error.
            del self.possible_simple_keys[level]


def read_yaml(text: str, name: str, parser: Any = _FAST_PARSER) -> Source:
    builder = _Builder(name)
    try:
        for event in yaml.parse(text, parser):
            builder.take(event)
    except yaml.YAMLError as error:
        # Newer builds of libyaml stop at 1,000 levels. The parser in Python goes on, but is slow.
        if "nesting depth" in str(error) and parser is not _DeepParser and len(text) <= _SLOW_PARSER_BYTES:
            return read_yaml(text, name, _DeepParser)
        _refuse_syntax(error, text, name)
    builder.documents[:] = [document for document in builder.documents if document is not None]
    if len(builder.documents) != 1:
        refuse(name, "holds several YAML documents; keep one" if builder.documents else "is empty")
    return Source(builder.documents[0], builder.place, builder.faults)


def _refuse_syntax(error: Exception, text: str, name: str) -> NoReturn:
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        control = yaml.reader.Reader.NON_PRINTABLE.search(text)
        line = text.count("\n", 0, control.start() if control else 0) + 1
        refuse(f"{name}, line {line}", "is not valid YAML: it holds a control character")
    line, cause = error.problem_mark.line, f"is not valid YAML: {error.problem}"
    if error.context and error.context_mark and error.context_mark.line != line:
        cause += f" ({error.context} that starts on line {error.context_mark.line + 1})"
    if any(re.match(r" *\t", row) for row in text.split("\n", line + 1)[line : line + 1]):
        cause += "; indent with spaces, not tabs"
    elif any("\xa0" in row for row in text.split("\n", line + 1)[max(0, line - 1) : line + 1]):
        cause += "; a no-break space stands on this line or the one before, so retype its spaces"
    refuse(f"{name}, line {line + 1}", cause)

"""XML as elements that know their lines. Nothing outside the file is ever read."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NoReturn
from xml.parsers import expat

from selmaint_jax.errors import Fault, shown
from selmaint_jax.files.source import decode, refuse

MAX_DEPTH = 100  # formulas are read by recursion
MAX_ELEMENTS = 1_000_000
MAX_ENTITIES = 100
MAX_ENTITY_CHARACTERS = 1_000_000  # of all uses together

_REFERENCE = re.compile(r"&(?!#|(?:lt|gt|amp|apos|quot);)([^\s&;<>]+);")
_ONE_BYTE_ENCODING = re.compile(
    rb"<\?xml[^>]{0,100}encoding=[\"'](iso-8859-(?:[1-9]|1[0356])|windows-125[0-8])[\"']", re.IGNORECASE
)


@dataclass(eq=False, slots=True)
class Element:
    tag: str
    attributes: dict[str, str]
    file: str
    line: int
    children: list["Element"] = field(default_factory=list)
    text: list[str] = field(default_factory=list)

    @property
    def place(self) -> str:
        return f"{self.file}, line {self.line}"

    @property
    def title(self) -> str:
        return f"<{self.tag[:60]}>"

    def refuse(self, cause: str) -> NoReturn:
        refuse(self.place, cause)

    def needed(self, attribute: str) -> str:
        """The value of an attribute that the element must have."""
        if not (value := self.attributes.get(attribute, "").strip()):
            self.refuse(f"{self.title} needs the attribute {attribute}")
        return value

    def only(self, *attributes: str) -> None:
        """Refuse any other attribute, since it might change the meaning."""
        for key in self.attributes:
            if key not in attributes and not key.startswith(("xmlns", "xsi:", "xml:")):
                self.refuse(f"the attribute {shown(key)} of {self.title} is not supported")

    def parts(self, least: int, most: int | None = None) -> list["Element"]:
        """The children apart from labels and attributes. Fewer than `least` or over `most` are refused."""
        parts = [child for child in self.children if child.tag not in ("label", "attributes")]
        if len(parts) < least or (most is not None and len(parts) > most):
            wanted = f"at least {least}" if most is None else least if least == most else f"{least} to {most}"
            self.refuse(f"{self.title} holds {len(parts)} elements, but takes {wanted}")
        return parts

    def walk(self) -> Iterator["Element"]:
        yield self
        for child in self.children:
            yield from child.walk()

    @property
    def label(self) -> str:
        return " ".join(word for c in self.children if c.tag == "label" for word in "".join(c.text).split())

    def flag(self) -> bool:
        self.only("value")
        self.parts(0, 0)
        if (value := self.needed("value")) not in ("true", "false", "1", "0"):
            self.refuse(f"expected true or false, got {shown(value)}")
        return value in ("true", "1")


class _Builder:
    """Builds elements from expat's events, within the limits on size, depth and entities."""

    def __init__(self, text: str, name: str) -> None:
        self._text, self._name = text, name
        self._open = [Element("", {}, name, 0)]
        self._elements = self._expansion = 0
        self._entity_sizes: dict[str, int] = {}
        parser = self._parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler = self._start
        parser.EndElementHandler = lambda tag: self._open.pop()
        parser.CharacterDataHandler = self._characters
        parser.EntityDeclHandler = self._entity
        parser.AttlistDeclHandler = self._attribute_list
        parser.EndDoctypeDeclHandler = self._check_references

    def root(self) -> Element:
        try:
            self._parser.Parse(self._text, True)
        except expat.ExpatError as error:
            refuse(f"{self._name}, line {error.lineno}", f"is not valid XML: {expat.ErrorString(error.code)}")
        return self._open[0].children[0]

    def _refuse(self, cause: str) -> NoReturn:
        refuse(f"{self._name}, line {self._parser.CurrentLineNumber}", cause)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._elements += 1
        if tag.rpartition(":")[2] == "include":
            self._refuse("an include is not supported, since no other file is read; paste its content here")
        if len(self._open) > MAX_DEPTH:
            self._refuse(f"is nested deeper than the limit of {MAX_DEPTH} elements")
        if self._elements > MAX_ELEMENTS:
            self._refuse(f"the file holds more than the limit of {MAX_ELEMENTS:,} elements")
        element = Element(tag, attributes, self._name, self._parser.CurrentLineNumber)
        self._open[-1].children.append(element)
        self._open.append(element)

    def _characters(self, text: str) -> None:
        if (element := self._open[-1]).tag == "label":
            element.text.append(text)
        elif text.strip():
            element.refuse(f"{element.title} cannot hold the text {shown(text.strip())}")

    @cached_property
    def _uses(self) -> Counter[str]:
        return Counter(_REFERENCE.findall(self._text))

    def _entity(self, name: str, is_parameter: bool, value: str | None, *_: Any) -> None:
        """Sizes are added up as entities are declared, before any is expanded."""
        if value is None:
            self._refuse(f"the external entity {shown(name)} is not supported, since no other file is read")
        if is_parameter:
            self._refuse(f"the parameter entity {shown(name)} is not supported")
        inner = _REFERENCE.findall(value)
        if unknown := [other for other in inner if other not in self._entity_sizes]:
            self._refuse(f"the entity {shown(name)} uses {shown(unknown[0])}, which is not yet declared")
        size = self._entity_sizes[name] = len(value) + sum(self._entity_sizes[other] for other in inner)
        self._expansion += size * max(1, self._uses[name])
        if self._expansion > MAX_ENTITY_CHARACTERS:
            self._refuse(f"entities expand past the limit of {MAX_ENTITY_CHARACTERS:,} characters")
        if len(self._entity_sizes) > MAX_ENTITIES:
            self._refuse(f"the file declares more than the limit of {MAX_ENTITIES} entities")

    def _attribute_list(self, tag: str, attribute: str, kind: str, default: str | None, _: bool) -> None:
        if default is not None:
            self._refuse(f"a default for the attribute {shown(attribute)} is not supported")

    def _check_references(self) -> None:
        """Under a DTD that it has not read, expat drops an unknown entity in silence."""
        for name in self._uses:
            if name not in self._entity_sizes:
                line = self._text.count("\n", 0, self._text.index(f"&{name};")) + 1
                cause = f"the entity {shown(name)} is not declared in this file, and no other file is read"
                refuse(f"{self._name}, line {line}", cause)


def read_elements(content: bytes, name: str) -> tuple[Element, list[Fault]]:
    """The root element, and a note if the encoding had to be assumed."""
    if declared := _ONE_BYTE_ENCODING.match(content):
        content = content.decode(declared[1].decode(), "replace").encode()
    text, notes = decode(content, name)
    return _Builder(text, name).root(), notes

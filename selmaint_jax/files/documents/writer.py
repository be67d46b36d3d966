"""Plain data as YAML or JSON text.

The standard writers recurse, which a deep structure exhausts, and PyYAML's quotes by YAML 1.1's rules.
"""

import json
import re
from typing import Any

from selmaint_jax.model.values import INFINITY

_WIDTH = 110  # characters; fits an editor without wrapping
_MAX_INDENT = 40  # Anything deeper goes on one line.
_BARE = re.compile(r"[^\W\d][\w./-]*(?: [\w./-]+)*")
_KEYWORDS = {"null", "true", "false", "yes", "no", "on", "off", "y", "n"}


class _Punctuation(str):
    pass


def _scalar(value: Any, yaml: bool) -> str:
    if isinstance(value, float) and yaml:
        # YAML 1.1 readers take 1e-05 for text, but not 1.0e-05.
        return re.sub(r"^(-?\d+)e", r"\1.0e", repr(value))
    if not isinstance(value, str):
        return json.dumps(value, allow_nan=False)
    if yaml and (value == INFINITY or (_BARE.fullmatch(value) and value.lower() not in _KEYWORDS)):
        return value
    text = json.dumps(value, ensure_ascii=False)
    return "".join(c if c.isprintable() or ord(c) > 0xFFFF else f"\\u{ord(c):04x}" for c in text)


def _one_line(root: Any, yaml: bool) -> str:
    parts, pending = [], [root]
    while pending:
        value = pending.pop()
        if isinstance(value, _Punctuation):
            parts.append(str(value))
        elif isinstance(value, dict | list | tuple):
            mapping = isinstance(value, dict)
            items: list[Any] = [_Punctuation("{" if mapping else "[")]
            for index, item in enumerate(value):
                comma = ", " if index else ""
                if isinstance(value, dict):
                    items += (_Punctuation(f"{comma}{_scalar(item, yaml)}: "), value[item])
                else:
                    items += (_Punctuation(comma), item)
            pending += (_Punctuation("}" if mapping else "]"), *reversed(items))
        else:
            parts.append(_scalar(value, yaml))
    return "".join(parts)


def _if_it_fits(value: Any, indent: int, yaml: bool) -> str | None:
    line = _one_line(value, yaml)
    splittable = isinstance(value, dict | list | tuple) and value and indent < _MAX_INDENT
    return None if splittable and (indent == 0 or 2 * indent + len(line) > _WIDTH - 10) else line


def _entries(value: Any, yaml: bool) -> list[tuple[str, Any]]:
    if isinstance(value, dict):
        return [(f"{_scalar(key, yaml)}: ", item) for key, item in value.items()]
    return [("- " if yaml else "", item) for item in value]


def yaml_text(value: Any, indent: int = 0) -> str:
    if not value:
        return _one_line(value, yaml=True) + "\n"
    lines = []
    for label, item in _entries(value, yaml=True):
        if (line := _if_it_fits(item, indent + 2, yaml=True)) is not None:
            lines.append(f"{' ' * indent}{label}{line}\n")
        elif label == "- ":
            lines.append(f"{' ' * indent}- {yaml_text(item, indent + 2)[indent + 2 :]}")
        else:
            lines.append(f"{' ' * indent}{label[:-1]}\n{yaml_text(item, indent + 2)}")
    return "".join(lines)


def json_text(value: Any, indent: int = 0) -> str:
    if (text := _if_it_fits(value, indent, yaml=False)) is None:
        lines = [
            f"{' ' * indent}  {key}{json_text(item, indent + 2)}" for key, item in _entries(value, False)
        ]
        start, end = "{}" if isinstance(value, dict) else "[]"
        text = f"{start}\n" + ",\n".join(lines) + f"\n{' ' * indent}{end}"
    return text if indent else text + "\n"

"""Results as Markdown."""

import math
from typing import Any, NamedTuple

Row = dict[str, Any]
_EXACT_COLUMNS = ("value", "unreliability")


class Table(NamedTuple):
    title: str
    note: str
    rows: list[Row]

    def markdown(self) -> str:
        if not self.rows:
            return f"## {self.title}\n\n{self.note}\n"
        keys = list(dict.fromkeys(key for row in self.rows for key in row))
        lines = [
            [_heading(key) for key in keys],
            ["---" if any(isinstance(row.get(key), str) for row in self.rows) else "---:" for key in keys],
            *([_cell(key, row.get(key)) for key in keys] for row in self.rows),
        ]
        body = "\n".join(f"| {' | '.join(line)} |" for line in lines)
        return f"## {self.title}\n\n{self.note}\n\n{body}\n"


def _heading(key: str) -> str:
    return key.replace("_", " ").replace("seconds", "s").replace("megabytes", "MB").replace("percent", "%")


def _cell(key: str, value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        return value.replace("|", "\\|")
    if key in _EXACT_COLUMNS:
        return f"{value:.10g}"
    if isinstance(value, int) or (math.isfinite(value) and abs(value) >= 100):
        return f"{value:,.0f}"
    return f"{value:.3g}"

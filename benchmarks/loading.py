"""Large problems in every kind of file, to time how loading grows with their size."""

import csv
import random
import time
from datetime import date, timedelta
from pathlib import Path

import openpyxl

import selmaint_jax as sm

SIZES = (1_000, 10_000)
SUFFIXES = ("yaml", "json", "csv", "folder", "xlsx")
HEADER = "name stage shape scale age failed repair_time replace_time replace_cost replace_failed_time"


def write_files(folder: Path, size: int) -> None:
    """A plant as a component table, and as the same problem in YAML and in JSON."""
    rng = random.Random(size)
    with open(table := folder / f"{size}.csv", "w", newline="") as stream:
        writer = csv.writer(stream)
        writer.writerow(HEADER.split())
        for index in range(size):
            shape, scale, age, *amounts = (
                round(rng.uniform(low, 3 * low), 2) for low in (1.2, 100, 30, 1, 2, 10, 3)
            )
            writer.writerow([f"C{index}", f"S{index // 4}", shape, scale, age, rng.random() < 0.2, *amounts])
    for suffix in (".yaml", ".json"):
        sm.save(sm.load(table, mission=30), table.with_suffix(suffix))


def write_sheets(folder: Path, size: int) -> None:
    """A plant as a folder of sheets and as a workbook, with dates, types and nested blocks."""
    rng, types = random.Random(size), size // 10
    days = (date(2026, 1, 1) - timedelta(rng.randrange(2000)) for _ in range(size))
    sheets = {
        "Settings": [("setting", "value"), ("format", 1), ("as_of", date(2026, 1, 1)), ("hours_per_day", 16)],
        "Assets": [
            ("name", "type", "block", "last_replaced", "status"),
            *((f"C{i}", f"T{i % types}", f"S{i // 4}", day, "working") for i, day in enumerate(days)),
        ],
        "Lives": [("type", "shape", "mtbf"), *((f"T{i}", 2, 9000 + i) for i in range(types))],
        "Tasks": [("type", "action", "time", "cost"), *((f"T{i}", "replace", 2, i) for i in range(types))],
        "Blocks": [
            ("name", "parent", "kind"),
            *((f"S{i}", f"L{i // 5}", "parallel") for i in range(size // 4)),
            *((f"L{i}", None, "series") for i in range(size // 20)),
        ],
    }
    (folder / f"{size}.folder").mkdir()
    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        with open(folder / f"{size}.folder" / f"{title}.csv", "w", newline="") as stream:
            csv.writer(stream).writerows(rows)
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / f"{size}.xlsx")


def seconds_to_load(path: Path) -> float:
    start = time.process_time()
    sm.load(path, mission=30)
    return time.process_time() - start

"""Writing problem files and table templates."""

import os
from pathlib import PurePath
from typing import Literal

from selmaint_jax.files.atomic import write_atomically
from selmaint_jax.files.documents.writer import json_text, yaml_text
from selmaint_jax.files.formats import DOCUMENT_SUFFIXES, TABLE_SUFFIXES, checked_suffix, is_folder
from selmaint_jax.files.source import FilePath, refuse
from selmaint_jax.model import Problem

# fmt: off
_TEMPLATE = (
    ("name", "stage", "shape", "scale", "age", "failed", "k", "repair_time", "repair_cost", "overhaul_time",
     "overhaul_cost", "overhaul_age_factor", "replace_time", "replace_cost", "replace_failed_time"),
    ("Pump A",   "Pumps",   2.2, 900,  610, "no",  "", 2,   300, 3,  700, 0.5, 4,   1800, 5),
    ("Pump B",   "Pumps",   2.2, 900,  480, "yes", "", 2,   300, 3,  700, 0.5, 4,   1800, 5),
    ("Filter 1", "Filters", 1.6, 700,  350, "no",  2,  0.5, 40,  "", "",  "",  1,   150,  ""),
    ("Filter 2", "Filters", 1.6, 700,  520, "yes", 2,  0.5, 40,  "", "",  "",  1,   150,  ""),
    ("Filter 3", "Filters", 1.6, 700,  90,  "no",  2,  0.5, 40,  "", "",  "",  1,   150,  ""),
    ("Valve",    "Outlet",  2.8, 1500, 950, "no",  "", 1,   120, "", "",  "",  2.5, 600,  3),
)
# fmt: on
_GUIDE = (
    ("Column", "What to enter"),
    ("name", "One row per component, each with its own name."),
    ("stage", "Rows of one stage back each other up. The system needs every stage."),
    ("shape, scale", "The Weibull life (beta, eta). Scale is in the unit of the mission."),
    ("age", "Running time since new, in the unit of the mission."),
    ("failed", "yes or no."),
    ("k", "Optional: how many rows of the stage must work."),
    ("capacity", "Optional: output while working, to be compared with --demand."),
    (
        "<action>_time, <action>_cost",
        "Time is in the unit of the break. Leave empty where it cannot be done.",
    ),
    ("<action>_age_factor", "New age over old age. Unless given, 1 for repair and 0 for replace."),
    ("<action>_failed_time, <action>_failed_cost", "Optional: for a failed component, where it differs."),
    ("To solve", "selmaint solve FILE --mission 100 --break 8"),
)


def problem_text(problem: Problem, form: Literal["yaml", "json"] = "yaml") -> str:
    """The text of a problem file."""
    return {"yaml": yaml_text, "json": json_text}[form](problem.to_dict())


def save(problem: Problem, path: FilePath) -> None:
    """Write a problem as YAML, JSON or XLSX, by the extension; with none, as a folder of CSV files.

    Each file is replaced whole or not at all. What sheets cannot hold is refused by name.
    """
    if PurePath(path).suffix.lower() in (".csv", ".tsv") and not is_folder(path):
        cause = "one table cannot hold a problem; the name must end in .yaml, .json or .xlsx"
        refuse(os.fspath(path), f"{cause}, or have no extension for a folder of CSV files")
    suffix = "" if is_folder(path) else checked_suffix(path, (*DOCUMENT_SUFFIXES, ".xlsx"), "a problem file")
    if suffix in DOCUMENT_SUFFIXES:
        write_atomically(path, problem_text(problem, "json" if suffix == ".json" else "yaml").encode())
    else:
        from selmaint_jax.files.sheets.writer import save_sheets

        save_sheets(problem, path)


def write_example_workbook(path: FilePath) -> None:
    """Write a plant with dates, blocks and crews that needs no flags, as XLSX or as a folder of CSV files."""
    from selmaint_jax.files.sheets.example import example_records
    from selmaint_jax.files.sheets.writer import write_records

    if not is_folder(path):
        checked_suffix(path, (".xlsx",), "a workbook")
    write_records(example_records(), path)


def write_template(path: FilePath) -> None:
    """Write a small table to fill in, as CSV, TSV or XLSX by its extension."""
    from selmaint_jax.files.tables.writer import table_bytes

    checked_suffix(path, TABLE_SUFFIXES, "a table")
    write_atomically(path, table_bytes({"Components": _TEMPLATE, "Guide": _GUIDE}, os.fspath(path)))

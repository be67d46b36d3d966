"""Problem files, tables and plans, in and out."""

from selmaint_jax.files.documents.schema import json_schema
from selmaint_jax.files.formats import TABLE_SUFFIXES, is_fault_tree
from selmaint_jax.files.loading import load
from selmaint_jax.files.plans import check_plan_path, read_plan, write_plan
from selmaint_jax.files.saving import problem_text, save, write_example_workbook, write_template

__all__ = [
    "TABLE_SUFFIXES",
    "check_plan_path",
    "is_fault_tree",
    "json_schema",
    "load",
    "problem_text",
    "read_plan",
    "save",
    "write_example_workbook",
    "write_plan",
    "write_template",
]

"""Problem files, tables and plans, in and out."""

from selmaint_jax.files.loading import load
from selmaint_jax.files.plans import check_plan_path, read_plan, write_plan
from selmaint_jax.files.saving import problem_text, save, write_template
from selmaint_jax.files.schema import json_schema
from selmaint_jax.files.table import TABLE_SUFFIXES

__all__ = [
    "TABLE_SUFFIXES",
    "check_plan_path",
    "json_schema",
    "load",
    "problem_text",
    "read_plan",
    "save",
    "write_plan",
    "write_template",
]

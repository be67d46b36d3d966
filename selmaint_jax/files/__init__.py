"""Problem files, tables and plans, in and out."""

from selmaint_jax.files.loading import load

__all__ = ["load"]

"""Selective maintenance on JAX."""

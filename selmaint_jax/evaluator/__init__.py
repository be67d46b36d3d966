"""Scores and gradients of plans: formulas for NumPy and JAX alike, and the public calls built on them."""

"""A policy for large plants: each component has a learnt value of its future, which each break pays."""

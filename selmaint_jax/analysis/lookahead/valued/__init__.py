"""A policy for large plants: each break minimises its own loss plus a learned value for each component."""

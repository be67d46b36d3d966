"""Exact search on any structure, by halving boxes of plans."""

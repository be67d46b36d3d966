"""Exact search over independent modules, in series or in deep nests."""

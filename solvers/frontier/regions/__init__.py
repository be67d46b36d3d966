"""Exact search over stages whose risks add up in each scenario, by ranges of those risks."""

"""Choosing actions and members together."""

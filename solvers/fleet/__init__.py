"""Fleets, unit by unit: list each unit's patterns, and then choose one for every unit."""

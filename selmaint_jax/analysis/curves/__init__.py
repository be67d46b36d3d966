"""How `tradeoff` and `sweep` vary a problem, and find the points of their curves."""

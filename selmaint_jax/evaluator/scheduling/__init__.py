"""Who does each action of a given plan, and when."""

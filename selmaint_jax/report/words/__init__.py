"""Numbers, verdicts and reasons as a planner reads them, in any medium."""

"""Questions beyond the best plan."""

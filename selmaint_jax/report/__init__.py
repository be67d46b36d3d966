"""Results for people: terminal, plots and HTML."""

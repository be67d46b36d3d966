"""Results for people: in a terminal, a notebook, a plot, an HTML page or a work order."""

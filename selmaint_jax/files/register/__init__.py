"""An asset register, which is one table with a row for each component, as a problem."""

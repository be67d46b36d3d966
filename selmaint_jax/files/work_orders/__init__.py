"""Work orders: a plan as a table to print and edit, and that table read back."""

"""Pure array functions that score plans."""

"""The selmaint command."""

"""Failure records in, and the life laws fitted to them out."""

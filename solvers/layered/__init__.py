"""Exact search of wide modules, layer by layer of their decision diagram, under a backward bound."""

"""Blocks of text and tables, and how a terminal or a browser lays them out."""

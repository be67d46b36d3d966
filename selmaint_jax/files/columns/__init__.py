"""Columns that several kinds of table share, such as ages, conditions and task times."""

"""Limits on what a file may hold, so that an absurd one is refused before it fills the memory."""

MAX_FILE_BYTES = 32 * 2**20
MAX_WORKBOOK_BYTES = 64 * 2**20  # Once unzipped.
MAX_VALUES = 3_000_000  # Keys and values, with aliases expanded; or cells.
MAX_NESTING = 2100  # Lists and mappings; a level of the structure takes up to four.
MAX_ALIAS_GROWTH = 50  # Values once aliases are expanded, per value written ...
FREE_ALIAS_VALUES = 200_000  # ... beyond this many.
MAX_ROWS = 100_000
MAX_COLUMNS = 1000

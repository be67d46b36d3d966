"""Finding a table in a CSV, TSV or XLSX file, and reading its cells as numbers, dates and units."""

"""A workbook, or a folder of CSV files, as the whole problem. `layout.py` says what each sheet holds."""

"""The HTML report that `write_report` writes."""

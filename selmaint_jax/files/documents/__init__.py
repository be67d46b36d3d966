"""YAML and JSON files, in and out."""

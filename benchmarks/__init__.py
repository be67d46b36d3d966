"""Timings beside other tools on the same problems. Run them with `python -m benchmarks`."""

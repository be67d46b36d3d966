"""The compiled kernels that score large batches of plans."""

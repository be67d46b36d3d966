"""How and where numbers are computed: array modules, devices, memory, compilation, Dask and rounding."""

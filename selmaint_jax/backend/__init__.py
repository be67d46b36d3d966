"""How and where numbers are computed: array modules, devices, compilation, Dask and rounding."""

"""Breaks and missions as pure JAX functions, for those who train or test policies of their own."""

"""A problem made smaller for the exact methods: linear cases, and modules as undominated patterns."""

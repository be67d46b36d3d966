"""ObservedLife laws from failure records, by maximum likelihood."""

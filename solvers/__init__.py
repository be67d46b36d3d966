"""Search methods; each takes a problem and returns one Result."""

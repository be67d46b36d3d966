"""Many breaks and missions in a row, played with random numbers."""

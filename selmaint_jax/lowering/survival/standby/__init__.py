"""Cold standby. A group lasts as long as a sum of lives, whose chances come from convolutions."""

"""Fix the states of a few shared supplies, and what is left is a series of small stages."""

"""From the user's structure to a circuit of monotone events, and the arithmetic that scores it."""

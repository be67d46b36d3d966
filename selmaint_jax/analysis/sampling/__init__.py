"""One mission played with random numbers, by formulas that share nothing with the evaluator."""

"""What a plan takes: amounts that add up, and one file for each rule that does not."""

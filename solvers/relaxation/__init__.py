"""The continuous relaxation: weights over options in place of choices."""

"""The best policy, by dynamic programming over every state that the components can reach."""

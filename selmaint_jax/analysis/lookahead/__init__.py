"""Planning several missions ahead: exactly where the states are few, and by learned values elsewhere."""

"""What each kind of result shows, as a list of `layout.blocks`."""

"""Search methods. Each takes a `Search`, offers it plans and proves bounds; `solve` makes the Result."""

"""A model becomes option tables, a structure circuit and a resource account."""

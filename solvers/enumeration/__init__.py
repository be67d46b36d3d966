"""The parts of exhaustive search.

Plans are numbered, and taken a tile at a time. Halving the structure makes a tile a table whose
entries are short sums of products of a row's and a column's numbers. A compiled screen finds the least
entry of every row; the few rows that could hold a leader are looked at again, and the evaluator decides.
"""

"""Give a plan's jobs to the members of its crews.

Each step of the search calls the next: `scheduler` turns a plan into a `workload`; `objectives` tries
makespans; `hiring` tries numbers of members for one makespan; and `packing` puts the jobs into those
members' time, by `branching` (exact) and `refilling` (heuristic), under the bounds in `pooling`.
"""

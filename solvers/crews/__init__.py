"""Choose actions and the members who do them together.

| Module | Job |
|---|---|
| `staffing`, `shares`, `tariff` | Sets of schedules, and linear rows that no schedule in a set breaks |
| `cases` | The problem without crews that such rows make, which any method can search |
| `pooling`, `refining` | New rows and narrower cases, where a case's best plan cannot be scheduled |
| `plan_scheduler`, `listing` | Schedule the plans that a case proposes, or all that it admits |
| `tree`, `diving`, `exhaustive` | The searches: for exact methods, for heuristics, and over every plan |
"""

"""Fleets, unit by unit: list each unit's patterns, and then choose one for every unit.

| Module | Job |
|---|---|
| `stages` | Each unit as stages in series |
| `pricing`, `listing` | Prices on the shared resources, and one unit's patterns that they leave in doubt |
| `reduced` | The ordinary problem of choosing among the listed patterns |
| `passes` | Ever longer lists, until no unlisted pattern can win |
| `vote_bound`, `spares` | The bound and the prices for a fleet with units to spare |
| `engine` | The way in |
"""

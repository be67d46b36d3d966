"""A made-up cooling water plant, as a planner would enter it."""

from datetime import date
from typing import Any

from selmaint_jax.files.sheets.layout import ASSETS, BLOCKS, CREWS, LIVES, SETTING_ROWS, SETTINGS, TASKS
from selmaint_jax.files.sheets.rows import Records

_SETTINGS = {
    "format": 1,
    "name": "Cooling water plant",
    "mission": 1500,
    "break": 12,
    "budget": 15000,
    "as_of": date(2026, 9, 14),
    "hours_per_day": 20,
    "currency": "EUR",
}
_UNITS = {"mission": "hours", "break": "hours"}
# fmt: off
_ASSETS = (
    ("name",   "description",         "type",      "block",   "last_replaced",    "status"),
    ("S-101",  "Intake strainer",     "strainer",  None,      date(2025, 11, 17), "working"),
    ("P-201A", "Circulation pump A",  "pump",      "Train A", date(2025, 2, 24),  "failed"),
    ("M-201A", "Motor of pump A",     "motor",     "Train A", date(2022, 6, 13),  "working"),
    ("P-201B", "Circulation pump B",  "pump",      "Train B", date(2024, 10, 21), "working"),
    ("M-201B", "Motor of pump B",     "motor",     "Train B", date(2024, 3, 18),  "working"),
    ("E-301",  "Plate heat exchanger", "exchanger", None,     date(2023, 5, 15),  "working"),
    ("V-302",  "Temperature control valve", "valve", None,    date(2023, 9, 25),  "working"),
    ("F-401",  "Tower fan 1",         "fan",       "Fans",    date(2024, 1, 22),  "working"),
    ("F-402",  "Tower fan 2",         "fan",       "Fans",    date(2025, 4, 14),  "failed"),
    ("F-403",  "Tower fan 3",         "fan",       "Fans",    date(2023, 8, 28),  "working"),
    ("LT-501", "Basin level sensor 1", "sensor",   "Level",   date(2023, 2, 20),  "working"),
    ("LT-502", "Basin level sensor 2", "sensor",   "Level",   date(2025, 7, 21),  "working"),
)
_LIVES = (
    ("type",      "shape", "scale", "mtbf"),
    ("strainer",  3.0,     14000,   None),
    ("pump",      2.3,     None,    15000),
    ("motor",     2.0,     55000,   None),
    ("exchanger", 3.2,     48000,   None),
    ("valve",     2.6,     38000,   None),
    ("fan",       2.1,     26000,   None),
    ("sensor",    1.4,     None,    24000),
)
_TASKS = (
    ("type",      "action",   "time", "cost", "age_factor", "when",   "skill",      "description"),
    ("strainer",  "clean",    1.5,    80,     0.4,          None,     None,         "Flush the basket"),
    ("strainer",  "replace",  3,      900,    0,            None,     "mechanical", "Fit a new basket"),
    ("pump",      "repair",   3,      450,    1,            "failed", "mechanical", "Mend the fault only"),
    ("pump",      "overhaul", 6,      1900,   0.3,          None,     "mechanical", "New bearings and seal"),
    ("pump",      "replace",  8,      4200,   0,            None,     "mechanical", "Fit and align a spare"),
    ("motor",     "replace",  5,      2600,   0,            None,     "electrical", "Fit and wire a spare"),
    ("exchanger", "regasket", 9,      3100,   0.2,          None,     "mechanical", "Open, clean and test"),
    ("valve",     "replace",  3,      1200,   0,            None,     "mechanical", "Fit and stroke-test"),
    ("fan",       "repair",   2,      300,    1,            "failed", "electrical", "Mend the fault only"),
    ("fan",       "overhaul", 5,      1500,   0.3,          None,     "mechanical", "New belts and bearings"),
    ("sensor",    "replace",  1,      320,    0,            None,     "electrical", "Fit and calibrate"),
)
_BLOCKS = (
    ("name",    "parent",  "kind",     "k"),
    ("Pumping", None,      "parallel", None),
    ("Train A", "Pumping", "series",   None),
    ("Train B", "Pumping", "series",   None),
    ("Fans",    None,      "k_of_n",   2),
    ("Level",   None,      "parallel", None),
)
_CREWS = (
    ("name",        "count", "skills",     "rate", "hire"),
    ("fitters",     2,       "mechanical", 55,     None),
    ("electrician", 1,       "electrical", 65,     None),
    ("contractor",  1,       "mechanical", 110,    500),
)
# fmt: on


def example_records() -> Records:
    def records(rows: tuple[tuple[Any, ...], ...]) -> list[dict[str, Any]]:
        return [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]

    settings = [
        {"setting": key, "value": _SETTINGS.get(key), "unit": _UNITS.get(key)}
        for key, row in SETTING_ROWS.items()
        if row.always
    ]
    others = {ASSETS: _ASSETS, LIVES: _LIVES, TASKS: _TASKS, BLOCKS: _BLOCKS, CREWS: _CREWS}
    return {SETTINGS: settings} | {sheet: records(rows) for sheet, rows in others.items()}

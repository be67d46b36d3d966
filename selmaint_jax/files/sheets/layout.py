"""The sheets, their columns and the settings: what each is called, and the line of help that goes with it."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

from selmaint_jax.files.columns.ages import AGE_TITLES
from selmaint_jax.files.columns.conditions import CONDITION_TITLES, REQUIRED_TITLES
from selmaint_jax.files.register.header import NAME_TITLES, WEIBULL_SYMBOLS
from selmaint_jax.files.tables.dates import DATE_ORDERS
from selmaint_jax.model.laws import LIFE_LAWS
from selmaint_jax.model.settings import Objective

USES = "uses_"  # starts the column of a resource in Tasks
BUDGET = "budget_"  # starts the setting that limits one
BLOCK_KINDS = ("series", "parallel", "standby", "k_of_n", "best")
LAW_KEYS = tuple(dict.fromkeys(key for law in LIFE_LAWS.values() for key in law.file_keys().values()))

_YES_NO = ("yes", "no")
# A heading alone does not settle these. They are taken only once their cells have been looked at.
_JUDGED_BY_CELLS = ("status", "working", "required")


class Column(NamedTuple):
    help: str
    usual: tuple[str, ...] = ()  # other titles that people give it
    choices: tuple[str, ...] = ()
    names_from: str | None = None  # the sheet whose first column lists its choices
    always: bool = True  # False if it is written only where something fills it


@dataclass(frozen=True, eq=False)
class Sheet:
    title: str
    needed: tuple[str, ...]  # the columns that it must have
    columns: dict[str, Column]

    @property
    def usual(self) -> dict[str, tuple[str, ...]]:
        return {name: column.usual for name, column in self.columns.items()}

    def recognise(self, title: str) -> str | None:
        """The column that a heading stands for; None if it is not one of ours."""
        if "shape" in self.columns:
            title = WEIBULL_SYMBOLS.get(bare := title.removeprefix("weibull_"), bare)
        is_resource = "action" in self.columns and title.startswith(USES)
        return title if is_resource or (title in self.columns and title not in _JUDGED_BY_CELLS) else None


def _life_columns(always: bool) -> dict[str, Column]:
    """For Lives, which always shows the usual ones, and for Assets, where they replace the type's life."""
    lead = "" if always else "Only to replace the type's. "
    columns = {
        "law": Column(
            f"{lead}Empty for Weibull.", ("distribution", "life_law"), tuple(LIFE_LAWS), always=False
        ),
        "shape": Column(f"{lead}Beta. Above 1 it wears out.", always=always),
        "scale": Column(f"{lead}Eta, in the unit of the mission.", ("characteristic_life",), always=always),
        "mtbf": Column(f"{lead}The mean life, in place of scale.", ("mttf", "mean_life"), always=always),
        "location": Column(f"{lead}No failure before this age.", always=False),
    }
    other = Column(f"{lead}A parameter of the law.", always=False)
    return columns | {key: other for key in LAW_KEYS if key not in columns}


_TYPE_TITLES = ("asset_type", "equipment_type", "component_type")
_POSITION = Column("Its place in the order of its block, from 1.", always=False)

SETTINGS = Sheet(
    "Settings",
    ("setting", "value"),
    {
        "setting": Column("Leave out, or leave empty, what does not apply.", ("key", "parameter")),
        "value": Column("A flag of the same name replaces it."),
        "unit": Column("Compared with the units in other headings.", ("units",), always=False),
        "help": Column("Not read.", ("note", "notes", "comment", "description", "meaning")),
    },
)
ASSETS = Sheet(
    "Assets",
    ("name",),
    {
        "name": Column("A tag or name that no other row has.", (*NAME_TITLES, "id")),
        "description": Column("Shown in results.", ("asset_description", "equipment_description")),
        "type": Column("Gives it a life and tasks.", _TYPE_TITLES, names_from="Lives"),
        "block": Column("Empty if the whole system needs it.", ("parent_block",), names_from="Blocks"),
        "position": _POSITION,
        "capacity": Column("Output while working. Empty is 1; it may be unlimited."),
        "age": Column("Use since new, in the unit of the mission.", AGE_TITLES["age"]),
        "last_replaced": Column("A date, in place of the age.", AGE_TITLES["last_replaced"]),
        "status": Column(
            "working or failed.", CONDITION_TITLES["status"], ("working", "failed"), always=False
        ),
        "failed": Column("yes if it is down now.", CONDITION_TITLES["failed"], _YES_NO, always=False),
        "working": Column("no if it is down now.", CONDITION_TITLES["working"], _YES_NO, always=False),
        "hazard_factor": Column("Multiplies its failure rate. Empty is 1.", always=False),
        "required": Column("yes if it must get one of its tasks.", REQUIRED_TITLES, _YES_NO, always=False),
        "pin": Column("The action that it must get, or none.", always=False),
        "reliability": Column("In place of a life: its chance of lasting a mission.", always=False),
        "unreliability": Column("In place of a life: its chance of failing in a mission.", always=False),
        **_life_columns(always=False),
    },
)
LIVES = Sheet(
    "Lives", ("type",), {"type": Column("A kind of asset.", _TYPE_TITLES), **_life_columns(always=True)}
)
TASKS = Sheet(
    "Tasks",
    ("action",),
    {
        "type": Column("For every asset of this type ...", _TYPE_TITLES, names_from="Lives"),
        "name": Column("... or for this asset alone.", NAME_TITLES, names_from="Assets"),
        "action": Column("What is done, such as repair or replace.", ("task", "job", "activity")),
        "description": Column("Shown in results.", ("task_description",), always=False),
        "time": Column("In the unit of the break."),
        "cost": Column("Without the crews' rates."),
        "age_factor": Column("The share of the age that remains: 0 is as new."),
        "hazard_factor": Column("Multiplies the failure rate afterwards.", always=False),
        "reliability": Column("For an asset without a life: its reliability afterwards.", always=False),
        "unreliability": Column("For an asset without a life: its unreliability afterwards.", always=False),
        "when": Column("Empty for either condition.", ("condition",), ("failed", "working")),
        "skill": Column("Empty if any crew can do it.", ("trade", "craft", "skills")),
        "required": Column("yes if it must be done.", REQUIRED_TITLES, _YES_NO),
    },
)
BLOCKS = Sheet(
    "Blocks",
    ("name", "kind"),
    {
        "name": Column("A group of assets or of other blocks.", ("block", "block_name")),
        "parent": Column("Empty if the whole system needs it.", ("parent_block",), names_from="Blocks"),
        "position": _POSITION,
        "kind": Column("series needs all; parallel adds outputs; k_of_n needs k.", ("type",), BLOCK_KINDS),
        "k": Column("For k_of_n: how many must work."),
        "switch": Column("For standby: the chance that a changeover works.", always=False),
    },
)
CREWS = Sheet(
    "Crews",
    ("name",),
    {
        "name": Column("With no crews, tasks are done one at a time.", ("crew", "crew_name", "team")),
        "count": Column("Members who each do one task at a time.", ("members", "headcount", "size")),
        "skills": Column("Parted by commas. Empty for any task.", ("skill", "trade", "trades", "craft")),
        "rate": Column("Cost per member and unit of time.", ("hourly_rate", "labour_rate", "labor_rate")),
        "hire": Column("Cost of each member who gets any work.", ("hire_charge", "hire_cost", "call_out")),
        "time_factor": Column("Multiplies task times. Empty is 1."),
    },
)
SHEETS = (SETTINGS, ASSETS, LIVES, TASKS, BLOCKS, CREWS)


class Setting(NamedTuple):
    path: tuple[str, ...]  # in a problem file; empty if it only says how to read the other sheets
    # "life" and "work" are times, in the unit of the lives and of the tasks. A "rate" is money per work time.
    kind: Literal["number", "life", "work", "money", "rate", "share", "text", "word", "date"]
    help: str
    choices: tuple[str, ...] = ()
    always: bool = True  # False if it is written only where the problem has it


# Each is named by its path under `break`, as in setup_time.
_BREAK_TERMS = (
    Setting(("break", "work"), "word", "Without crews.", ("sequential", "simultaneous")),
    Setting(("break", "labour_rate"), "rate", "Cost per unit of working time."),
    Setting(("break", "setup", "time"), "work", "Taken once if any work is done."),
    Setting(("break", "setup", "cost"), "money", "Paid once if any work is done."),
    Setting(("break", "overtime", "max_fraction"), "share", "The share by which the break may run over."),
    Setting(("break", "overtime", "cost_rate"), "rate", "Cost per unit of overtime."),
    Setting(("break", "shared_saving", "time"), "work", "Saved by each action after the first."),
    Setting(("break", "shared_saving", "cost"), "money", "Saved by each action after the first."),
)
SETTING_ROWS = {
    "format": Setting(("format",), "number", "Marks this as a whole problem. Leave it at 1."),
    "name": Setting(("name",), "text", "The title of reports."),
    "objective": Setting(("objective",), "word", "Empty for max_reliability.", get_args(Objective)),
    "mission": Setting(
        ("mission", "duration"), "life", "Running time to the next break, in the unit of the lives."
    ),
    "break": Setting(("break", "duration"), "work", "Time for maintenance, in the unit of the tasks."),
    "budget": Setting(("budget", "cost"), "money", "The most that may be spent."),
    "demand": Setting(("mission", "demand"), "number", "The output that the system must give. Empty is 1."),
    "min_reliability": Setting(
        ("mission", "min_reliability"), "share", "The least that is acceptable, as 95%."
    ),
    "failure_cost": Setting(
        ("mission", "failure_cost"), "money", "For min_total_cost: what a failure costs."
    ),
    "as_of": Setting((), "date", "The day of the break, for ages from dates."),
    "hours_per_day": Setting((), "number", "Running hours per calendar day, for ages from dates."),
    "currency": Setting(("currency",), "text", "Shown beside costs."),
    "date_order": Setting((), "word", "How to read dates such as 03/04/2025.", DATE_ORDERS, always=False),
    **{"_".join(setting.path[1:]): setting._replace(always=False) for setting in _BREAK_TERMS},
}

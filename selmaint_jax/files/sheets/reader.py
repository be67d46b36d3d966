"""All the sheets, as a problem."""

from collections.abc import Mapping
from typing import Any

from selmaint_jax.files.sheets.assets import read_assets
from selmaint_jax.files.sheets.blocks import read_structure
from selmaint_jax.files.sheets.book import Book
from selmaint_jax.files.sheets.crews import note_labour_paid_twice, read_crews
from selmaint_jax.files.sheets.lives import read_lives
from selmaint_jax.files.sheets.skills import ask_about_who_works, split_joined_skills
from selmaint_jax.files.sheets.tasks import read_tasks
from selmaint_jax.files.source import Source
from selmaint_jax.files.tables.reading import Reading


def read_sheets(
    book: Book, settings: dict[str, Any], state: Mapping[str, Mapping[str, Any]], reading: Reading
) -> Source:
    """The problem's data, from `settings` and the other sheets.

    The caller reads the settings first: the state needs their dates, and the other sheets need the state.
    """
    crews, types = read_crews(book, reading), read_lives(book, reading)
    assets = read_assets(book, reading, types, state)
    skills = (skill for crew in crews.values() for skill in crew.get("skills", ()))
    read_tasks(book, reading, types, assets.components, skills, state)
    actions = (
        a for owner in (*types.values(), *assets.components.values()) for a in owner.get("actions", ())
    )
    split_joined_skills(book, crews, (action["skill"] for action in actions if "skill" in action))
    ask_about_who_works(book)
    data = settings | read_structure(book, reading, assets)
    data |= {"types": types, "components": assets.components, "pins": assets.pins}
    if crews:
        data["break"] = data.get("break", {}) | {"crews": crews}
    note_labour_paid_twice(book, data.get("break", {}))
    notes = book.finish(reading.headings)
    sections = {key: section for key, section in data.items() if section != {}}
    return Source(sections, book.place, [], notes)

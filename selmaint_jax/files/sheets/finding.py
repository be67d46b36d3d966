"""Finding the sheets of a problem in a workbook or a folder."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from selmaint_jax.errors import Fault, nearest, shown
from selmaint_jax.files.formats import ZIP_MAGIC
from selmaint_jax.files.sheets.book import Book, Content, SheetFile
from selmaint_jax.files.sheets.layout import ASSETS, SETTINGS, SHEETS, Sheet
from selmaint_jax.files.source import FilePath, read_bytes, refuse
from selmaint_jax.files.tables.cells import Row, folded, vocabulary
from selmaint_jax.files.tables.headings import heading
from selmaint_jax.files.tables.number_reader import is_number
from selmaint_jax.files.tables.workbook import read_workbook, sheet_titles

_TEXT_SUFFIXES = (".csv", ".tsv", ".tab", ".txt")
_BY_TITLE = {title: sheet for sheet in SHEETS for title in (sheet.title.lower(), sheet.title.lower()[:-1])}
_BY_TITLE["life"] = _BY_TITLE.pop("live")
_FOR_PEOPLE = vocabulary("guide help notes readme read_me instructions about cover")
_ONLY_IN_A_PROBLEM_FILE = vocabulary("fleet dependencies")
_HEADER_WITHIN = 10  # rows of an unknown sheet in which to look for one of our headers
_HEADER_BYTES = 2**14  # of a CSV file, read to find those rows
_OUR_HEADINGS = 3  # so many of them make it one of our sheets under another name


def sheet_named(title: str) -> Sheet | None:
    return _BY_TITLE.get(folded(title))


def open_book(path: FilePath, content: bytes | None) -> Book | None:
    """The sheets of a workbook, or of a folder if `content` is None. None if a file is no whole problem."""
    name = os.fspath(path)
    if content is None:
        return _open_folder(name)
    if not content.startswith(ZIP_MAGIC) or SETTINGS not in map(sheet_named, sheet_titles(content)):
        return None
    sheets = read_workbook(content, name, even_hidden=sheet_named)
    if not _has_format_row(sheets):
        return None
    files = {title: SheetFile(f"{name}, sheet {shown(title)}", rows) for title, rows in sheets.items()}
    hidden = [title for title in sheet_titles(content) if title not in sheets]
    files |= {title: SheetFile(f"{name}, hidden sheet {shown(title)}", []) for title in hidden}
    return _book_of(name, files, sheets)


def _has_format_row(sheets: Mapping[str, list[Row]]) -> bool:
    """Without Assets the row needs a number too, since another Settings sheet may use the word `format`."""
    has_assets = ASSETS in map(sheet_named, sheets)
    settings = (row for title, rows in sheets.items() if sheet_named(title) is SETTINGS for row in rows)
    marked = (row for row in settings if "format" in (heading(cell)[0] for cell in row.cells))
    return any(has_assets or any(map(is_number, row.cells)) for row in marked)


def _open_folder(name: str) -> Book:
    files = _files(name, _TEXT_SUFFIXES)
    titles = [file.stem for file in files]
    book = _book_of(name, {file.stem: SheetFile(str(file), file) for file in files}, titles)
    for file in _files(name, (".xlsx", ".xls", ".ods")):
        if (sheet := sheet_named(file.stem)) is not None and sheet not in book.sheets:
            refuse(str(file), "is not read, since a folder's sheets are CSV files; save it as CSV")
    return book


def hint_of_format(content: bytes, name: str) -> list[Fault]:
    """For a workbook that failed to read as a table of components, but looks like a whole problem."""
    found = set(map(sheet_named, sheet_titles(content))) - {None}
    cause = "to be read as a whole problem, a workbook needs a sheet Settings with the row: format, 1"
    return [Fault(cause, place=name)] if ASSETS in found and len(found) > 1 else []


def _files(folder: str, suffixes: tuple[str, ...]) -> list[Path]:
    try:
        files = sorted(Path(folder).iterdir())
    except OSError as error:
        refuse(folder, f"cannot be read: {error.strerror or error}")
    return [f for f in files if f.suffix.lower() in suffixes and not f.name.startswith((".", "~$"))]


def _titles_by_sheet(titles: Iterable[str], name: str) -> dict[Sheet, str]:
    """The title under which each of our sheets is present."""
    found: dict[Sheet, str] = {}
    for title in (titles := list(titles)):
        if (sheet := sheet_named(title)) is None:
            continue
        if sheet in found:
            refuse(name, f"has {sheet.title} twice, as {shown(found[sheet])} and {shown(title)}; keep one")
        found[sheet] = title
    # Spreadsheets export each sheet under the workbook's name, as in `Plant - Assets`.
    exported = [match[1] for title in titles if (match := re.fullmatch(r"(?i)(.+[-_ ])settings", title))]
    if SETTINGS not in found and len(exported) == 1:
        own = [title.removeprefix(exported[0]) for title in titles if title.startswith(exported[0])]
        found |= {sheet: exported[0] + title for title in own if (sheet := sheet_named(title))}
    return found


def _book_of(name: str, files: Mapping[str, SheetFile], titles: Iterable[str]) -> Book:
    """Pick our sheets from among `titles`, and make sure that none of the other `files` is meant as one."""
    found = _titles_by_sheet(titles, name)
    if SETTINGS not in found:
        refuse(name, "is a folder, but has no settings.csv; give a problem file, or a folder of sheets")
    book = Book(name, {sheet: files[title] for sheet, title in found.items()})
    absent = {sheet.title: sheet for sheet in SHEETS if sheet not in found}
    unread = [title for title in files if title not in found.values() and folded(title) not in _FOR_PEOPLE]
    for title in unread:
        _check_unread(title, files[title], absent)
    if filled := [title for title in unread if files[title].content]:
        book.notes.append(Fault(f"sheets not read: {', '.join(map(shown, filled))}", place=name))
    if ASSETS not in found:
        refuse(name, "has no sheet Assets")
    return book


def _check_unread(title: str, file: SheetFile, absent: Mapping[str, Sheet]) -> None:
    """Refuse an unread sheet whose title or header says that the answer may depend on it."""
    if folded(title) in _ONLY_IN_A_PROBLEM_FILE:
        cause = f"sheets cannot hold {folded(title)}; use a problem file, or rename this to go without"
        refuse(file.place, cause)
    alike = (nearest(word, absent) for word in (title, *re.findall(r"\w{4,}", folded(title))))
    if meant := next(filter(None, alike), None) or _headed_like(file.content, absent.values()):
        cause = f"is not read, but could be the sheet {meant}; rename it, or add a sheet {meant} with no rows"
        refuse(file.place, cause)


def _headed_like(content: Content, sheets: Iterable[Sheet]) -> str | None:
    """The title of the one among `sheets` whose header the content has, if any."""
    if isinstance(content, Path):
        lines = (
            read_bytes(content)[:_HEADER_BYTES].replace(b"\0", b"").decode("utf-8-sig", "ignore").splitlines()
        )
        content = [Row(0, list(re.split(r'["\s]*[,;\t|]["\s]*', line))) for line in lines]
    for row in content[:_HEADER_WITHIN] if isinstance(content, list) else ():
        titles = {heading(cell)[0] for cell in row.cells}
        if "component" in titles:
            continue  # A work order.
        for sheet in sheets:
            columns = _columns_among(titles, sheet)
            if columns.issuperset(sheet.needed) and len(columns) >= _OUR_HEADINGS:
                return sheet.title
    return None


def _columns_among(titles: set[str], sheet: Sheet) -> set[str]:
    """The sheet's columns that these headings stand for, under our names or other usual ones."""
    usual = {column for column, others in sheet.usual.items() if not titles.isdisjoint(others)}
    return usual | set(filter(None, map(sheet.recognise, titles)))


def holds_sheets(path: FilePath) -> bool:
    """Whether the file is a workbook that holds a whole problem, or one sheet in a folder that does."""
    file = Path(path)
    if not file.is_file():
        return False
    try:
        if file.suffix.lower() in _TEXT_SUFFIXES:
            titles = [other.stem for other in _files(str(file.parent), _TEXT_SUFFIXES)]
            found = _titles_by_sheet(titles, str(file))
            return SETTINGS in found and file.stem in found.values()
        return {SETTINGS, ASSETS} <= set(map(sheet_named, sheet_titles(read_bytes(file))))
    except ValueError:
        return False

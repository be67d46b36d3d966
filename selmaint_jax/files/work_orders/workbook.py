"""A work order as a workbook that is fit to print and to edit. No cell holds a formula."""

import io
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import openpyxl
from openpyxl.formatting.rule import FormulaRule
from openpyxl.styles import Border, Font, PatternFill, Side

from selmaint_jax.files.tables.table import column_letters
from selmaint_jax.files.tables.writer import put_cell
from selmaint_jax.files.work_orders.dropdowns import Dropdowns, add_dropdown
from selmaint_jax.files.work_orders.lists import (
    ADDED_ACTION,
    DEFERRED,
    ISSUED_ACTION,
    JOBS,
    Listing,
    deferred_list,
    job_list,
    summary_lists,
)
from selmaint_jax.files.work_orders.printed_list import add_table, column_widths
from selmaint_jax.files.work_orders.printed_sheet import RED, RULE, PrintedSheet, add_styles, one_line
from selmaint_jax.model import Problem
from selmaint_jax.model.crews import Assignment
from selmaint_jax.model.findings import Findings

_SPARE_ROWS = 2  # under the jobs, for more of them
_SUMMARY_WIDTHS = (30, 16, 16, 16, 16)
_EDITED = PatternFill("solid", bgColor="FFF2CC")
_CHECK = "Check any edit with selmaint evaluate --plan; its --out brings the figures up to date."
_DEFERRED = (
    "These get no work in this break. The risk added is how much the best action, added alone, would "
    "lower the chance that the mission fails, in percentage points. Risks do not add up."
)
_LONGEST_NOTICE = 240  # characters, about two lines
# Keys of the summary that the sheet Figures leaves to the other sheets.
_SAID_ELSEWHERE = ("schedule", "warnings", "why_zero", "why_no_work")
_LISTS_OF_THEIR_OWN = ("plan", "schedule")


def order_workbook(
    problem: Problem,
    plan: Mapping[str, str],
    jobs: Sequence[Assignment],
    findings: Findings,
    summary: Mapping[str, Any],
    name: str,
) -> bytes:
    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    add_styles(book)
    job_sheet, deferred_sheet, summary_sheet = map(book.create_sheet, (JOBS, DEFERRED, "Summary"))
    dropdowns = Dropdowns(book, problem, name)

    def page(sheet: Any, widths: Sequence[float], title: str) -> PrintedSheet:
        title += f": {problem.name}" if problem.name else ""
        printed = PrintedSheet(sheet, widths, title, name, is_wide=sheet is not summary_sheet)
        printed.add_paragraph(title, "title", line=23)
        return printed

    listing = job_list(problem, plan, jobs, findings)
    printed = page(job_sheet, column_widths(listing), "Work order")
    _add_verdict(printed, findings)
    clock = "Start and End count from the start of the break. " if problem.break_.crews else ""
    printed.add_paragraph(clock + _CHECK, "hint", line=12)
    _add_list(printed, listing, dropdowns, "Action", _SPARE_ROWS)

    listing = deferred_list(problem, plan, findings)
    printed = page(deferred_sheet, column_widths(listing), "Deferred and still failed")
    printed.add_paragraph(
        _DEFERRED if listing.columns[0].cells else "Nothing is deferred, and nothing stays failed."
    )
    printed.add_paragraph(
        "To add a job, choose an action here, or add a row to the work order.", "hint", line=12
    )
    _add_list(printed, listing, dropdowns, ADDED_ACTION, 0 if listing.columns[0].cells else 1)

    _add_summary(
        page(summary_sheet, _SUMMARY_WIDTHS, "Summary"), findings, summary_lists(problem, jobs, findings)
    )
    if summary:
        _add_figures(book.create_sheet("Figures"), summary, name)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def _add_verdict(page: PrintedSheet, findings: Findings) -> None:
    """The verdict and warnings, cut short since they stay in view with the headings."""
    if findings.verdict:
        said = _notice([f"As issued: {findings.verdict}", *findings.points])
        page.add_paragraph(said, "paragraph" if findings.is_sound else "warning")
    if count := len(findings.warnings):
        lead = "Warning:" if count == 1 else f"{count} warnings:"
        page.add_paragraph(_notice([lead, "; ".join(findings.warnings)]), "warning")


def _notice(texts: Sequence[str]) -> str:
    return textwrap.shorten(" ".join(texts), _LONGEST_NOTICE, placeholder=" ... See the Summary.")


def _add_list(page: PrintedSheet, listing: Listing, dropdowns: Dropdowns, action: str, spare: int) -> None:
    """A list with its filter and dropdowns. `action` heads the column that a planner fills in."""
    sheet, (first, last) = page.sheet, add_table(page, listing, spare)
    letters = {column.heading: column_letters(index) for index, column in enumerate(listing.columns)}
    cells = {heading: f"{letter}{first}:{letter}{last}" for heading, letter in letters.items()}
    corner = f"{column_letters(len(listing.columns) - 1)}{last}"
    sheet.auto_filter.ref = f"A{first - 1}:{corner}"
    sheet.freeze_panes, sheet.print_title_rows = f"A{first}", f"{first - 1}:{first - 1}"
    add_dropdown(sheet, cells["Component"], dropdowns.components, "There is no such component.")
    add_dropdown(sheet, cells[action], dropdowns.actions(f"$A{first}"), "This component has no such action.")
    if "Crew" in cells:
        add_dropdown(sheet, cells["Crew"], dropdowns.crews, "There is no such crew.")
    for rule in _highlights(letters, action):
        sheet.conditional_formatting.add(f"A{first}:{corner}", rule)
    for (cell,) in sheet[cells["Condition"]]:
        if cell.value == "failed":
            cell.font = Font("Calibri", size=11, bold=True, color=RED)


def _highlights(letters: Mapping[str, str], action: str) -> Iterator[Any]:
    """Yellow where the action was changed, and a line above each member's jobs."""

    def value(heading: str, row: str = "ROW()") -> str:
        # In LibreOffice, a plain reference breaks when the first row is deleted.
        return f"INDEX(${letters[heading]}:${letters[heading]},{row})"

    issued = '""' if action == ADDED_ACTION else value(ISSUED_ACTION)
    yield FormulaRule(formula=[f"{value(action)}<>{issued}"], fill=_EDITED)
    if "Crew" in letters:
        changes = ",".join(f"{value(who)}<>{value(who, 'ROW()-1')}" for who in ("Crew", "Member"))
        line = Border(RULE, RULE, Side("thin", color="000000"), RULE)
        yield FormulaRule(formula=[f"OR({changes})"], border=line)


def _add_summary(page: PrintedSheet, findings: Findings, listings: Sequence[Listing]) -> None:
    page.add_paragraph("As issued, before any edit.", "hint", line=12)
    if findings.verdict:
        page.add_paragraph(findings.verdict, "verdict" if findings.is_sound else "warning")
    for point in findings.points:
        page.add_paragraph(point)
    for warning in findings.warnings:
        page.add_paragraph(f"Warning: {warning}", "warning")
    for sentences in findings.summary:
        page.add_gap()
        page.add_paragraph(sentences)
    for listing in listings:
        page.add_gap()
        add_table(page, listing)


def _add_figures(sheet: Any, summary: Mapping[str, Any], name: str) -> None:
    """The summary's values with all their digits, for scripts. Hidden, so that it is not printed."""
    sheet.sheet_state = "hidden"
    sheet.column_dimensions["A"].width = _SUMMARY_WIDTHS[0]
    for number, row in enumerate(_summary_rows(summary), start=1):
        for column, value in enumerate(row, start=1):
            put_cell(sheet, number, column, one_line(value) if isinstance(value, str) else value, name)


def _summary_rows(summary: Mapping[str, Any]) -> list[list[Any]]:
    """A row for each value, labelled by its keys."""
    rows: list[list[Any]] = [["As solved, before any edit", "Value"]]

    def add(label: str, value: Any) -> None:
        if isinstance(value, Mapping):
            for key, item in value.items():
                # A unit or a resource may be called "plan" too, and has a number.
                if key not in _LISTS_OF_THEIR_OWN or isinstance(item, int | float):
                    add(f"{label} {key}", item)
        elif isinstance(value, list | tuple):
            rows.append([label, *(item if isinstance(item, int | float) else str(item) for item in value)])
        else:
            rows.append([label, value])

    for key, value in summary.items():
        if key not in _SAID_ELSEWHERE:
            add(key, value)
    return rows

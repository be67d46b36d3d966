"""The work order as a workbook: what it shows, and the edits that planners make to it."""

import re
import shutil
import subprocess
import warnings

import openpyxl
import pytest
from cli_support import run
from file_support import refusal
from openpyxl.styles import Font

import selmaint_jax as sm

ACTIONS = [
    {"name": "service", "reliability": 0.9, "time": 1, "cost": 100, "description": "Grease and align"},
    {"name": "replace", "reliability": 0.99, "time": 3, "cost": 500},
]
PART = {"reliability": 0.8, "actions": ACTIONS}
PLANT = sm.Problem(
    name="Mill & kiln",
    currency="EUR",
    break_={"duration": 8, "crews": {"fitters": {"count": 2, "rate": 10}, "hired": {"rate": 50}}},
    structure={"series": ["A", "B", "C", {"parallel": ["D", "E"]}]},
    components={"A": PART | {"description": "Feed pump"}, "B": PART, "C": PART, "D": PART}
    | {"E": PART | {"failed": True}},
)
PLAN = {"A": "service", "B": "replace", "C": "none", "D": "none", "E": "none"}
JOBS = [{"component": name, "crew": "fitters", "member": 1} for name in "AB"]


class Listed:
    """One of the two lists, by component and by the first word of a heading."""

    def __init__(self, sheet):
        self.sheet = sheet
        self.header = next(row for row in sheet if row[0].value == "Component")

    def row(self, name):
        return next(row for row in self.sheet if name in [cell.value for cell in row[:3]])

    def cell(self, name, heading):
        return self.row(name)[self._index(heading)]

    def _index(self, heading):
        return next(i for i, cell in enumerate(self.header) if cell.value.startswith(heading))

    def names(self):
        return [row[0].value for row in self.sheet.iter_rows(self.header[0].row + 1) if row[0].value]

    def set(self, name, **values):
        for heading, value in values.items():
            self.cell(name, heading).value = value

    def add(self, **values):
        self.sheet.append({self._index(heading) + 1: value for heading, value in values.items()})

    def delete(self, name):
        self.sheet.delete_rows(self.row(name)[0].row)

    def move(self, name, other):
        other.sheet.append([cell.value for cell in self.row(name)])
        self.delete(name)

    def swap(self, first, second):
        for one, two in zip(self.row(first), self.row(second), strict=True):
            one.value, two.value = two.value, one.value


@pytest.fixture(scope="module")
def issued(tmp_path_factory):
    scores = sm.evaluate(PLANT, PLAN, schedule=JOBS)
    summary = scores.to_dict() | {"warnings": ["first doubt", "=second doubt"]}
    sm.write_plan(path := tmp_path_factory.mktemp("order") / "order.xlsx", PLANT, PLAN, summary)
    return path


def lists(book):
    return Listed(book["Work order"]), Listed(book["Deferred"])


def words(sheet):
    return " ".join(str(cell.value) for row in sheet for cell in row if cell.value is not None)


def edited(path, folder, edit):
    edit(*lists(book := openpyxl.load_workbook(path)))
    book.save(folder / "edited.xlsx")
    return folder / "edited.xlsx"


def read(path, problem=PLANT):
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        plan = sm.read_plan(path, problem)
    return plan, " ".join(str(note.message) for note in notes)


def test_the_jobs_come_first_and_add_up(issued):
    jobs, _ = lists(book := openpyxl.load_workbook(issued))
    assert book.active is jobs.sheet and jobs.names() == ["A", "B"]
    headings = ("Description", "Task", "Crew", "Member", "Start", "End", "Cost (EUR)")
    expected = ["Feed pump", "Grease and align", "fitters", 1, 0, 1, 100]
    assert [jobs.cell("A", heading).value for heading in headings] == expected
    totals = ("Total of the jobs, as issued", "Wages", "Cost in all, as issued")
    assert [jobs.cell(label, "Cost").value for label in totals] == [600, 40, 640]
    for listed in lists(book):
        sheet, row = listed.sheet, listed.header[0].row
        assert (sheet.freeze_panes, sheet.print_title_rows) == (f"A{row + 1}", f"${row}:${row}")
        assert sheet.auto_filter.ref.startswith(f"A{row}:")
        assert sheet.sheet_properties.pageSetUpPr.fitToPage and sheet.page_setup.fitToHeight == 0


def test_what_is_left_has_its_risk_and_the_failed_lead(issued):
    _, deferred = lists(openpyxl.load_workbook(issued))
    assert deferred.names() == ["E", "C", "D"]
    now = sm.evaluate(PLANT, PLAN).reliability[0]
    for name in deferred.names():
        better = sm.evaluate(PLANT, PLAN | {name: deferred.cell(name, "Best").value}).reliability[0]
        assert deferred.cell(name, "Risk added").value == pytest.approx(better - now)


def test_every_warning_stands_beside_the_verdict(issued):
    book = openpyxl.load_workbook(issued)
    for title in ("Work order", "Summary"):
        assert re.search("meets every limit.*first doubt.*=second doubt", words(book[title]))


def test_a_proof_is_not_claimed_for_another_plan(tmp_path):
    result = sm.solve(PLANT.with_overrides(budget=150))
    for plan, is_proven in ((result.plan, True), (PLAN, False)):
        summary = result.to_dict() | {"schedule": None}
        sm.write_plan(path := tmp_path / "order.xlsx", PLANT, plan, summary)
        assert ("Optimal" in words(openpyxl.load_workbook(path).active)) == is_proven


def strike(jobs, deferred):
    jobs.cell("A", "Action").font = Font(strike=True)


def hide(listed, component):
    listed.sheet.row_dimensions[listed.row(component)[0].row].hidden = True


def rename(jobs, deferred):
    jobs.sheet.title, deferred.sheet.title = "Monday", "Later"
    deferred.set("C", Action="service")


@pytest.mark.parametrize(
    ("edit", "changes", "note"),
    [
        (lambda j, d: None, {}, ""),
        (lambda j, d: j.set("B", Action="service"), {"B": "service"}, "worked out afresh"),
        (lambda j, d: j.set("B", Action=None), {"B": "none"}, "the row has no action"),
        (lambda j, d: j.delete("B"), {"B": "none"}, ""),
        (lambda j, d: j.add(Component="C", Action="Replace "), {"C": "replace"}, ""),
        (lambda j, d: d.set("E", Action="replace"), {"E": "replace"}, ""),
        (
            lambda j, d: (j.add(Component="C", Action="service"), d.set("C", Action="service")),
            {"C": "service"},
            "",
        ),
        (lambda j, d: (j.set("B", Action=None), j.move("B", d)), {"B": "none"}, ""),
        (lambda j, d: (j.swap("A", "B"), d.swap("C", "E")), {}, ""),
        (lambda j, d: hide(j, "A"), {}, "is hidden or filtered out, but the job still counts"),
        (lambda j, d: hide(d, "C"), {}, ""),
        (lambda j, d: d.sheet.parent.remove(d.sheet), {}, ""),
        (rename, {"C": "service"}, ""),
        (lambda j, d: d.set("C", Condition="failed"), {}, "its condition is not the problem's"),
        (strike, {}, "is struck out, but the job still counts"),
        (lambda j, d: j.set("A", Cost=250), {}, "is not the cost that the problem gives"),
    ],
)
def test_an_edit_reads_as_it_was_meant(issued, tmp_path, edit, changes, note):
    plan, notes = read(edited(issued, tmp_path, edit))
    assert plan == PLAN | changes and sm.evaluate(PLANT, plan).feasible
    assert note in notes if note else not notes


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (
            lambda j, d: (j.add(Component="C", Action="service"), d.set("C", Action="replace")),
            r"'Deferred', cell D6 .*'C' 'replace', but .*'Work order', cell D[0-9]+ .*gives it 'service'",
        ),
        (lambda j, d: (j.add(Component="C", Action="service"), d.set("C", Action="none")), "make them agree"),
        (lambda j, d: d.add(Component="A"), r"'Deferred', cell D.*defers 'A', but .*'Work order', cell D6"),
        (
            lambda j, d: j.move("B", d),
            "'Deferred', cell D.*moved among the deferred, but still has an action",
        ),
        (lambda j, d: d.set("C", Action="servise"), "'Deferred', cell D6 .*did you mean 'service'"),
        (lambda j, d: j.sheet.parent.remove(j.sheet), "no header row|is missing"),
    ],
)
def test_a_contradiction_names_its_cells(issued, tmp_path, edit, cause):
    assert re.search(cause, refusal(sm.read_plan, edited(issued, tmp_path, edit), PLANT))


def test_a_users_own_sheet_of_deferred_work_adds_no_jobs(tmp_path):
    book = openpyxl.Workbook()
    for sheet, name in ((book.active, "A"), (book.create_sheet("Deferred"), "B")):
        sheet.append(["component", "action"])
        sheet.append([name, "service"])
    book.save(path := tmp_path / "own.xlsx")
    plan, notes = read(path)
    assert (plan["A"], plan["B"]) == ("service", "none") and "only this sheet was read" in notes


def test_a_fleets_rows_name_their_unit(tmp_path):
    fleet = sm.Problem(structure="A", components={"A": PART}, fleet={"units": ["T1", "007", "T3"]})
    sm.write_plan(path := tmp_path / "order.xlsx", fleet, {"T1/A": "service"})

    def add(jobs, deferred):
        jobs.add(Component="A", Unit="007", Action="replace")
        deferred.set("T3/A", Action="service")

    assert list(read(edited(path, tmp_path, add), fleet)[0].values()) == ["service", "replace", "service"]
    moved = edited(path, tmp_path, lambda jobs, _: jobs.set("T1/A", Unit="T3"))
    assert "the row's unit is 'T3'" in refusal(sm.read_plan, moved, fleet)


def test_an_edited_order_is_issued_afresh(issued, tmp_path):
    sm.save(PLANT, plant := tmp_path / "plant.yaml")
    path, final = edited(issued, tmp_path, lambda j, d: d.set("E", Action="replace")), tmp_path / "final.xlsx"
    assert run("evaluate", plant, "--plan", path, "--out", final).status == 0
    jobs, deferred = lists(openpyxl.load_workbook(final))
    assert sorted(jobs.names()) == ["A", "B", "E"] and "E" not in deferred.names()
    assert (jobs.cell("E", "Crew").value, jobs.cell("Cost in all, as issued", "Cost").value) == (
        "fitters",
        1170,
    )


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_names_and_dropdowns_survive_libreoffice(tmp_path):
    names = ["=1+1", "00123", "1-2", "a*", "ab", "AB", "Total"]
    many = [f"task {number}, with a long name" for number in range(30)]
    options = {name: [f"0{index}", name + "!"] for index, name in enumerate(names)} | {"ab": many}
    problem = sm.Problem(
        break_={"crews": {"=2": {"count": 2, "time_factor": 1 / 3}}},
        structure={"series": names},
        components={n: PART | {"actions": [ACTIONS[0] | {"name": a} for a in options[n]]} for n in names},
    )
    plan = {name: options[name][-1] for name in names} | {"00123": "none"}
    sm.write_plan(path := tmp_path / "order.xlsx", problem, plan)
    jobs, deferred = lists(book := openpyxl.load_workbook(path))
    deferred.set("00123", Action="01")
    # What a dropdown offers is seen by working out its formula in a cell.
    [rule] = [r.formula1 for r in jobs.sheet.data_validations.dataValidation if "OFFSET" in r.formula1]
    probe = book.create_sheet("Probe")
    for row, name in enumerate(jobs.names(), start=1):
        offered = re.sub(r"(?<!!)\$A\d+", f"'Work order'!$A{jobs.row(name)[0].row}", rule)
        probe.cell(row, 1, f'=_xlfn.TEXTJOIN("|",0,{offered})')
    book.save(path)
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", tmp_path / "saved", path]
    subprocess.run(command, check=True, capture_output=True, timeout=300)
    saved = tmp_path / "saved" / "order.xlsx"
    assert read(saved, problem) == (plan | {"00123": "01"}, "")
    offers = [row[0].value for row in openpyxl.load_workbook(saved, data_only=True)["Probe"]]
    assert offers == ["|".join(["none", *options[name]]) for name in jobs.names()]

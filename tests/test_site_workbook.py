"""Sheets as a site writes them: its own words for skills, its own columns and its own sheet names."""

import pytest
from file_support import load_with_notes, refusal, written

import selmaint_jax as sm

pytestmark = pytest.mark.filterwarnings("ignore::selmaint_jax.model.ProblemWarning")

SHEETS = {
    "settings": "Setting,Value\nformat,1\nmission,100",
    "assets": "Tag,Type,Age,Status\nA,pump,500,working\nB,pump,700,failed",
    "lives": "Type,Shape,Scale\npump,2,900",
    "tasks": "Type,Task,Time,Cost,Age factor,Trade\npump,repair,2,10,1,Elec\npump,replace,4,90,0,Mech",
    "crews": "Crew,Skills,Rate\nfitters,Mech,5\nagency,,9",
}


@pytest.fixture
def site(tmp_path):
    def write(**changes):
        for name, text in (SHEETS | changes).items():
            if text is not None:
                written(tmp_path, f"{name}.csv", text)
        return tmp_path

    return write


def tasks_with(title, first, second):
    lines = zip(SHEETS["tasks"].splitlines(), (title, first, second), strict=True)
    return "\n".join(map(",".join, lines))


@pytest.mark.parametrize("word", ["Any", "anyone", "-", "n/a", "None"])
def test_a_task_for_anyone_is_not_left_to_the_crew_that_can_do_anything(site, word):
    problem = sm.load(site(tasks=SHEETS["tasks"].replace("Mech", word)))
    assert [action.skill for action in problem.resolved["A"].actions] == ["Elec", None]


@pytest.mark.parametrize("skills", ["Mech/Elec", "mech & elec", "Mech and Elec", "Mech + Elec + Civil"])
def test_joined_skills_are_a_list(site, skills):
    problem, notes = load_with_notes(site(crews=f"Crew,Skills\nfitters,{skills}"))
    assert set(problem.break_.crews["fitters"].skills) == {"Mech", "Elec"} and "read as a list" in notes


def test_a_skill_that_a_task_needs_whole_is_not_split(site):
    tasks = SHEETS["tasks"].replace("Elec", "Mech & I")
    problem = sm.load(site(tasks=tasks, crews="Crew,Skills\nfitters,Mech\ntechs,Mech & I"))
    assert list(problem.break_.crews["techs"].skills) == ["Mech & I"]


@pytest.mark.parametrize(
    "column", [("People", "1", "2"), ("Crew size", "3", "3"), ("Done by", "agency", "Fitters")]
)
def test_a_column_on_who_does_a_task_is_asked_about(site, column):
    assert f'without it, add --ignore-column "{column[0]}"' in refusal(
        sm.load, site(tasks=tasks_with(*column))
    )


def test_one_person_for_every_task_changes_nothing(site):
    assert sm.load(site(tasks=tasks_with("People", "1", "1"))) == sm.load(site())


def test_unused_hours_are_asked_about_where_only_wages_depend_on_them(site):
    folder = site(tasks="Type,Task,Wrench time,Cost\npump,repair,2,10\npump,replace,4 to 6,90")
    assert "columns not used" in load_with_notes(folder)[1]
    assert '--column time="Wrench time"' in refusal(sm.load, folder, budget=100)


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        (
            {"tasks": tasks_with("Labour cost", "5", "9").replace(",Cost", ",Parts cost")},
            "on top of the rates",
        ),
        ({"tasks": "Type,Task,Time\npump,replace,4"}, "any crew can do any"),
        ({"lives": SHEETS["lives"] + "\nPump,2,50"}, "only in case or spacing"),
        ({"assets": SHEETS["assets"] + "\na,pump,1,working"}, "only in case or spacing"),
        ({"assets": SHEETS["assets"] + "\nC,pump,1,"}, "cell D4 (line 4, column status): is empty"),
    ],
)
def test_a_likely_slip_is_not_read_in_silence(site, changes, note):
    assert note not in load_with_notes(site())[1]
    assert note in load_with_notes(site(**changes))[1]


def test_a_sheet_under_another_name_is_known_by_its_usual_headings(site):
    assert "could be the sheet Crews" in refusal(sm.load, site(crews=None, labour=SHEETS["crews"]))


@pytest.mark.parametrize(
    ("header", "flag"), [("Shape,Life", 'scale="Life"'), ("Slope,Scale", 'shape="Slope"')]
)
def test_half_a_life_names_the_column_that_could_be_the_rest(site, header, flag):
    assert f"--column {flag}" in refusal(sm.load, site(lives=f"Type,{header}\npump,2,900"))


def test_a_question_is_not_buried_under_the_faults_that_follow_from_it(site):
    assets = "Tag,Class,Age,Status\n" + "\n".join(f"P{n},pump,5,working" for n in range(60))
    lines = refusal(sm.load, site(assets=assets)).splitlines()
    assert '--column type="Class"' in lines[0] and len(lines) == 6 and "and 55 more" in lines[-1]


def test_a_comma_after_a_dollar_or_a_pound_parts_thousands(site):
    def costing(cost):
        return site(tasks=f'Type,Task,Time,Cost\npump,replace,4,"{cost}"')

    assert {sm.load(costing(c)).resolved["A"].actions[0].cost for c in ("$1,200", "£ 1,200")} == {1200}
    assert all("ambiguous" in refusal(sm.load, costing(c)) for c in ("€1,200", "$1.200", "1,200 $"))


def test_a_note_on_an_option_names_its_flag(site):
    assert "given as --failure-cost" in load_with_notes(site(), failure_cost=50)[1]
    assert "given as --pin" in refusal(sm.load, site(), pins={"A": "paint"})

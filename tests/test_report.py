"""Wording, plots, notebook tables, the block diagram and the page."""

import html
import io
import re
import xml.etree.ElementTree as ElementTree
from collections import Counter
from dataclasses import replace
from html.parser import HTMLParser

import openpyxl
import pytest
import random_problems
from cli_support import AWKWARD_NAMES, PUMPS, ZHOU, awkward_spec, fixed, run
from matplotlib.figure import Figure

import selmaint_jax as sm
from selmaint_jax.report.svg import diagram
from selmaint_jax.report.words import wording


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for key, value in attributes if key.endswith(("src", "href"))]

    def handle_data(self, data):
        self.text += data + "|"


@pytest.fixture(scope="module")
def awkward():
    problem = sm.Problem(**awkward_spec())
    return problem, sm.solve(problem)


@pytest.mark.parametrize("power", range(1, 30))
def test_a_chance_never_reads_as_certain(power):
    for small in (10.0**-power, 4.9 * 10.0**-power):
        text = wording.chance(1 - small, small)
        missing = float(text[4:]) if text.startswith("1 - ") else 1 - float(text)
        assert missing == pytest.approx(small, rel=0.01, abs=0)
        assert float(wording.chance(small)) == pytest.approx(small, rel=0.01, abs=0)


@pytest.mark.parametrize("bound", [0.0, 1.23456749e-9, 0.9473961, 0.99999991234, 1.0])
def test_a_printed_bound_is_still_a_bound(bound):
    assert bound <= float(wording.bound_value("max_reliability", bound)) <= bound * (1 + 1e-5)
    assert bound >= float(wording.bound_value("min_cost", bound)) >= bound * (1 - 1e-5)


def test_every_result_is_a_table_in_a_notebook_with_names_as_text(awkward):
    problem, result = awkward
    naming = [
        *(result, result.evaluation, sm.explain(problem, result.plan), sm.bound(problem)),
        *(sm.tradeoff(problem), sm.sweep(problem, values=[5, 10])),
    ]
    others = [
        *(sm.evaluate(problem, [[0] * 5, [1] * 5]), sm.output_distribution(problem)),
        *(sm.monte_carlo(problem, {}, 10), sm.compare(problem, ["greedy"])),
        *(sm.simulate(problem, 2, 2), sm.simulate_breaks(problem, [1, 2], 2, 2)),
    ]
    for shown in naming + others:
        page = Page(shown._repr_html_())
        assert "td" in page.tags and "script" not in page.tags
    assert all(AWKWARD_NAMES[0] in Page(shown._repr_html_()).text for shown in naming)


@pytest.mark.filterwarnings("ignore:Glyph")
def test_plots_take_and_return_axes_and_never_typeset_names(awkward):
    problem, result = awkward
    curve = sm.tradeoff(problem, AWKWARD_NAMES[2])
    drawn = {}
    for plot, shown in (
        (sm.plot_tradeoff, curve),
        (sm.plot_sweep, sm.sweep(problem, values=[5, 10])),
        (sm.plot_explanation, sm.explain(problem, result.plan)),
        (sm.plot_simulation, sm.simulate(problem, 2, 4)),
        (sm.plot_output_distribution, sm.output_distribution(problem)),
    ):
        ax = drawn[plot] = Figure().add_subplot()
        assert plot(shown, ax) is ax and ax.has_data()
        ax.figure.savefig(io.BytesIO(), format="svg")  # The unclosed fraction in a name would raise here.
    assert list(drawn[sm.plot_tradeoff].lines[0].get_ydata()[:-1]) == [p.reliability for p in curve.points]
    assert any(AWKWARD_NAMES[2] in label.get_text() for label in drawn[sm.plot_explanation].get_yticklabels())


def test_the_report_has_every_section_and_needs_nothing_else(tmp_path):
    assert run("solve", PUMPS, "--report", tmp_path / "plan.html").status == 0
    source = (tmp_path / "plan.html").read_text(encoding="utf-8")
    page = Page(source)
    for words in ("Optimal plan", "0.966252", "Limits used", "Work order", "Block diagram", "Break length"):
        assert words in page.text
    assert 'class="box failed maintained"><title>pump-1: failed, overhaul<' in source
    assert 'class="box "><title>pump-3: working, no action<' in source
    assert all(address.startswith("#") for address in page.addresses) and "://" not in source


@pytest.mark.filterwarnings("ignore:Glyph")
def test_names_stay_text_in_the_report(awkward, tmp_path):
    problem, result = awkward
    sm.write_report(tmp_path / "a.html", problem, result, tradeoff=sm.tradeoff(problem, AWKWARD_NAMES[2]))
    page = Page((tmp_path / "a.html").read_text(encoding="utf-8"))
    assert "script" not in page.tags and "\x1b" not in page.text
    assert all(name in page.text for name in AWKWARD_NAMES if name.isprintable())


def test_a_report_of_an_infeasible_problem_says_what_blocks_it(tmp_path):
    assert run("solve", ZHOU, "--min-reliability", 0.95, "--report", tmp_path / "no.html").status == 1
    text = Page((tmp_path / "no.html").read_text(encoding="utf-8")).text
    assert "Infeasible" in text and "0.947396" in text and "Work order" not in text


def test_a_partial_curve_is_called_so_and_never_contradicts_the_plan(tmp_path):
    problem = sm.load(ZHOU)
    whole = sm.tradeoff(problem)
    ends = replace(whole, complete=False, points=[whole.points[0], whole.points[-1]])
    assert "gives at least" in ends._repr_html_() and "at least" not in whole._repr_html_()
    sm.write_report(tmp_path / "a.html", problem, sm.solve(problem), tradeoff=ends)
    text = Page((tmp_path / "a.html").read_text(encoding="utf-8")).text
    assert "The curve is partial" in text and "now: 8 gives at least 0.947396" in text


def test_a_report_refuses_the_result_of_another_problem(tmp_path):
    with pytest.raises(sm.ProblemError, match="does not belong"):
        sm.write_report(tmp_path / "x.html", sm.load(ZHOU, mission=50), sm.solve(sm.load(ZHOU)))
    assert not list(tmp_path.iterdir())


def test_a_proof_for_one_objective_is_not_claimed_for_another(tmp_path):
    problem = sm.Problem(structure="A", components={"A": fixed()}, mission={"min_reliability": 0.5})
    result, cheapest = sm.solve(problem), problem.with_overrides(objective="min_cost")
    for given, is_proven in ((problem, True), (cheapest, False)):
        sm.write_report(page := tmp_path / f"{is_proven}.html", given, result, tradeoff=False)
        assert ("proven to have" in page.read_text(encoding="utf-8")) == is_proven
        sm.write_plan(path := tmp_path / f"{is_proven}.xlsx", given, result.plan, result.to_dict())
        cells = [row for sheet in openpyxl.load_workbook(path) for row in sheet.values]
        assert ("proven to have" in str(cells)) == is_proven


def test_plots_refuse_what_they_cannot_draw(tmp_path):
    with pytest.raises(sm.ProblemError, match="what solve or evaluate gave"):
        sm.plot_schedule({"A": "service"})
    (path := tmp_path / "lives.csv").write_text("type,time,event\npump,3,1\npump,5,1\npump,9,1\n")
    fits = sm.fit(path, compare=False)
    assert sm.plot_fit(fits, Figure().add_subplot(), "pump").has_data()
    with pytest.raises(sm.ProblemError, match="did you mean 'pump'"):
        sm.plot_fit(fits, Figure().add_subplot(), ["pumps"])


def boxes_drawn(problem):
    """Checks that each row is well formed and fits a page, and counts the boxes by name."""
    rows = [row for sheet in diagram.diagram(problem, {}) for row in sheet.rows]
    for row in map(ElementTree.fromstring, rows):
        assert float(row.get("width")) <= 1.26 * diagram.PAGE_WIDTH and float(row.get("height")) <= 900
    return Counter(html.unescape(name) for name in re.findall(r"<title>([^<]*): ", "".join(rows)))


@pytest.mark.parametrize("seed", range(40))
def test_the_diagram_draws_every_component(seed):
    problem = sm.Problem(**random_problems.draw(seed))
    assert boxes_drawn(problem).keys() == problem.resolved.keys()


def _nest(names):
    node = names[0]
    for depth, name in enumerate(names[1:]):
        node = {("series", "parallel")[depth % 2]: [node, name]}
    return node


def _ladder(names):
    edges = [{"from": f"j{i // 2}", "to": f"j{i // 2 + 1}", "via": name} for i, name in enumerate(names)]
    return {"network": {"source": "j0", "sink": edges[-1]["to"], "edges": edges}}


@pytest.mark.parametrize("size", [12, 45, 450])
@pytest.mark.parametrize(
    "build",
    [_nest, _ladder, lambda n: {"series": n}, lambda n: {"best": n}, lambda n: {"k_of_n": {"k": 3, "of": n}}],
)
def test_large_structures_are_split_to_fit_the_page(build, size):
    names = [f"component {i}" for i in range(size)]
    problem = sm.Problem(structure=build(names), components=dict.fromkeys(names, fixed()))
    assert boxes_drawn(problem) == Counter(names)


def test_a_block_used_twice_is_drawn_once():
    blocks = {f"b{i}": {"parallel": [f"b{i + 1}", f"b{i + 1}"]} for i in range(30)} | {"b30": "A"}
    assert boxes_drawn(sm.Problem(structure="b0", blocks=blocks, components={"A": fixed()})) == {"A": 1}

"""A schedule that is too wide for the terminal."""

from selmaint_jax.report.layout.blocks import Table
from selmaint_jax.report.layout.terminal_table import table_lines


def test_its_later_parts_name_the_component_since_a_member_has_several_jobs():
    headings = ["Member", "Start", "Component", "Action", "bearing_sets", "seal_kits"]
    rows = [["fitters 1", "0", "fan", "overhaul", "1", "0"], ["fitters 1", "7", "valve", "clean", "0", "2"]]
    lines = table_lines(Table("", headings, rows, (0, 2, 3)), 40)
    assert lines[0].split() == headings[:4]
    assert [line.split() for line in lines[-2:]] == [["fan", "1", "0"], ["valve", "0", "2"]]

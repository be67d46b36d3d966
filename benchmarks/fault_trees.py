"""Large fault trees, beside SCRAM. Both read the same Open-PSA file."""

import math
import tempfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement

import selmaint_jax as sm
from benchmarks.cases import Case
from benchmarks.measuring import require, selmaint
from benchmarks.scram import FLAGS, SCRAM, run_scram
from benchmarks.tables import Row, Table
from selmaint_jax.model import Best, KOfN, Node, Parallel, Series
from selmaint_jax.model.component import fixed_chances

ROUNDS = 3
_TITLE = "Fault trees, beside SCRAM"
_SCRAM_DIGITS = 2e-5  # it prints six


def tables(cases: list[Case]) -> Iterator[Table]:
    """Takes the cases that are marked as heavy trees by a `scram_seconds`. That figure is not used."""
    heavy = [case for case in cases if "scram_seconds" in case.expected]
    if SCRAM is None or not heavy:
        why = "`scram` is not installed" if heavy else "no folder under --cases lists a heavy tree"
        yield Table(_TITLE, f"Skipped: {why}.", [])
        return
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{case.path.stem}.xml") for case in heavy]
        for case, path in zip(heavy, paths, strict=True):
            as_fault_tree(sm.load(case.path)).write(path)
        rows = list(map(_beside_scram, paths))
    total = {key: sum(row[key] for row in rows) for key in ("cold_seconds", "SCRAM_seconds")}
    rows.append({"tree": "together", **total})
    yield Table(
        _TITLE,
        f"Whole commands, the best of {ROUNDS} taken in turns: `selmaint evaluate` from a cold start, and "
        f"`scram {' '.join(FLAGS)}`.",
        [row | {"time_over_SCRAM": row["cold_seconds"] / row["SCRAM_seconds"]} for row in rows],
    )


def _beside_scram(path: Path) -> Row:
    rounds = [(selmaint("evaluate", path), run_scram(path)) for _ in range(ROUNDS)]
    ours, scram = rounds[0]
    [found], [wanted] = ours.output["unreliability"], scram.probabilities.values()
    require(math.isclose(found, wanted, rel_tol=_SCRAM_DIGITS), f"{path.name}: {found}, not SCRAM's {wanted}")
    return {
        "tree": path.stem,
        "basic_events": len(ours.output["plan"]),
        "unreliability": found,
        "peak_megabytes": ours.megabytes,
        "cold_seconds": min(run.seconds for run, _ in rounds),
        "SCRAM_seconds": min(run.seconds for _, run in rounds),
    }


def as_fault_tree(problem: sm.Problem) -> ElementTree:
    """Of a problem that is plain logic over fixed components, and whose structure is a block's name."""

    def add_formula(parent: Element, node: Node) -> None:
        if isinstance(node, str):
            SubElement(parent, "gate" if node in problem.blocks else "basic-event", name=node)
            return
        assert isinstance(node, Series | Parallel | Best | KOfN)
        working = node.k if isinstance(node, KOfN) else len(node.of) if isinstance(node, Series) else 1
        if 1 < working < len(node.of):
            parent = SubElement(parent, "atleast", min=str(len(node.of) - working + 1))
        elif len(node.of) > 1:
            parent = SubElement(parent, "and" if working == 1 else "or")
        for member in node.of:
            add_formula(parent, member)

    root = Element("opsa-mef")
    tree = SubElement(root, "define-fault-tree", name="tree")
    for name, block in problem.blocks.items():
        add_formula(SubElement(tree, "define-gate", name=name), block)
    for name, component in problem.resolved.items():
        event = SubElement(tree, "define-basic-event", name=name)
        SubElement(event, "float", value=repr(fixed_chances(component).fails))
    return ElementTree(root)

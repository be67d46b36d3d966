"""The examples in the manual and in docstrings run, and the manual's links lead somewhere."""

import doctest
import importlib
import json
import re
import sys
from pathlib import Path

import doc_pages
import pytest

ROOT = Path(__file__).resolve().parent.parent
PAGES = [str(page.relative_to(ROOT)) for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]]
NOTEBOOKS = [str(page.relative_to(ROOT)) for page in sorted(ROOT.glob("notebooks/*.ipynb"))]
MODULES = [
    ".".join([package, *file.relative_to(ROOT / folder).with_suffix("").parts]).removesuffix(".__init__")
    for folder, package in (("selmaint_jax", "selmaint_jax"), ("solvers", "selmaint_jax.solvers"))
    for file in sorted((ROOT / folder).rglob("*.py"))
    if re.search(r"^ *>>> ", file.read_text(encoding="utf-8"), re.M)
]


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")


@pytest.mark.parametrize("page", PAGES)
def test_a_pages_examples_run(page, empty_folder):
    doc_pages.run_page(ROOT / page)


def prose_of(page):
    text = page.read_text(encoding="utf-8")
    if page.suffix == ".ipynb":
        cells = json.loads(text)["cells"]
        return "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")
    return doc_pages.BLOCK.sub("", text)


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(page):
    links = re.findall(r"\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)", re.sub(r"`[^`]*`", "", prose_of(page)))
    targets = [(page.parent / (path or page.name), anchor) for path, anchor in links]
    return [
        (target.name, anchor)
        for target, anchor in targets
        if not target.exists() or (anchor and anchor not in anchors_of(target))
    ]


@pytest.mark.parametrize("page", PAGES + NOTEBOOKS)
def test_a_pages_links_exist(page):
    assert broken_links(ROOT / page) == []


def test_a_broken_link_is_noticed(tmp_path):
    (tmp_path / "a.md").write_text("# A `crew`'s size\n[1](#a-crews-size) [2](a.md#size) [3](b.md) [4](a.md)")
    assert broken_links(tmp_path / "a.md") == [("a.md", "size"), ("b.md", "")]


def test_no_two_pages_define_files_of_one_name():
    pages = [(ROOT / page).read_text(encoding="utf-8") for page in PAGES]
    names = [name for text in pages for name in {block["file"] for block in doc_pages.BLOCK.finditer(text)}]
    assert [name for name in names if name and names.count(name) > 1] == []


def test_examples_share_their_files_and_names(empty_folder):
    Path("page.md").write_text(
        "<!-- file: a.yaml -->\n```yaml\na: 1\n```\n"
        "```sh\nmake nothing\nselmaint schema > b.json\n```\n"
        "```text\nnot run\n```\n"
        "```python\nimport shutil\n```\n"
        "```python\nshutil.copy('b.json', 'c.json')\n```"
    )
    doc_pages.run_page(Path("page.md"))
    assert Path("a.yaml").read_text() == "a: 1\n"
    assert "$schema" in Path("c.json").read_text()


@pytest.mark.parametrize(
    "block",
    [
        "python\nassert 1 == 2",
        "sh\nselmaint validate missing.yaml\nselmaint example",
        "sh\nselmaint schema > a.json | cat",
        "sh\ntrue",
    ],
)
def test_a_broken_example_is_noticed(block, empty_folder):
    Path("page.md").write_text(f"```{block}\n```")
    with pytest.raises(AssertionError):
        doc_pages.run_page(Path("page.md"))


@pytest.mark.parametrize("module", MODULES)
def test_docstring_examples(module, empty_folder):
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    failed, attempted = doctest.testmod(importlib.import_module(module), verbose=False, optionflags=flags)
    assert attempted and not failed

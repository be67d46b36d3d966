"""The examples in the manual and in docstrings run, and the manual's links lead somewhere."""

import doctest
import importlib
import re
import subprocess
import sys
from pathlib import Path

import doc_pages
import pytest
from platforms import posix_only

ROOT = Path(__file__).resolve().parent.parent
PAGES = [str(page.relative_to(ROOT)) for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]]
MODULES = [
    ".".join([package, *file.relative_to(ROOT / folder).with_suffix("").parts]).removesuffix(".__init__")
    for folder, package in (("selmaint_jax", "selmaint_jax"), ("solvers", "selmaint_jax.solvers"))
    for file in sorted((ROOT / folder).rglob("*.py"))
    if re.search(r"^ *>>> ", file.read_text(encoding="utf-8"), re.M)
]


def run_page(page, folder):
    command = [sys.executable, doc_pages.__file__, page]
    return subprocess.run(
        command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, errors="replace", timeout=600
    )


@posix_only
@pytest.mark.parametrize("page", PAGES)
def test_a_pages_examples_run(page, tmp_path):
    done = run_page(ROOT / page, tmp_path)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-4000:]


def prose_of(page):
    return doc_pages.BLOCK.sub("", page.read_text(encoding="utf-8"))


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


@pytest.mark.parametrize("page", PAGES)
def test_a_pages_links_exist(page):
    assert broken_links(ROOT / page) == []


def test_a_broken_link_is_noticed(tmp_path):
    (tmp_path / "a.md").write_text("# A `crew`'s size\n[1](#a-crews-size) [2](a.md#size) [3](b.md) [4](a.md)")
    assert broken_links(tmp_path / "a.md") == [("a.md", "size"), ("b.md", "")]


def test_no_two_pages_define_files_of_one_name():
    pages = [(ROOT / page).read_text(encoding="utf-8") for page in PAGES]
    names = [name for text in pages for name in {block["file"] for block in doc_pages.BLOCK.finditer(text)}]
    assert [name for name in names if name and names.count(name) > 1] == []


@posix_only
@pytest.mark.parametrize(
    ("last", "works"),
    [
        ("```python\nassert a == 'a: 1\\n'\n```", True),
        ("```python\nassert a == 'other'\n```", False),
        ("```sh\nmake nothing\ngrep 'a: 1' a.yaml\n```", True),
        ("```sh\ngrep other a.yaml\ntrue\n```", False),
        ("```text\nfalse\n```", True),
    ],
)
def test_a_broken_example_is_noticed(last, works, tmp_path):
    first = "<!-- file: a.yaml -->\n```yaml\na: 1\n```\n```python\na = open('a.yaml').read()\n```\n"
    (tmp_path / "page.md").write_text(first + last)
    assert (run_page("page.md", tmp_path).returncode == 0) == works


@pytest.mark.parametrize("module", MODULES)
def test_docstring_examples(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    failed, attempted = doctest.testmod(importlib.import_module(module), verbose=False, optionflags=flags)
    assert attempted and not failed

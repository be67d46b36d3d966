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


@pytest.mark.parametrize("page", PAGES)
def test_a_pages_links_exist(page):
    prose = re.sub(r"`[^`]*`", "", doc_pages.BLOCK.sub("", (ROOT / page).read_text(encoding="utf-8")))
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)[^)]*\)", prose)
    assert [target for target in targets if not ((ROOT / page).parent / target).exists()] == []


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

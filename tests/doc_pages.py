"""Run a Markdown page's examples, top to bottom, in this process and in the current folder.

- A block under a `<!-- file: NAME -->` line is written to NAME.
- `python` blocks share one namespace.
- Each line of an `sh` block is a `selmaint` command, which may end in `> FILE`, or a set-up line, which is
  skipped. They run in process because starting Python and JAX for each took most of the time.
"""

import re
import shlex
import textwrap
from pathlib import Path

import cli_support

BLOCK = re.compile(
    r"(?:^ *<!-- file: (?P<file>\S+) -->\n+)?^ *```(?P<language>\w*)\n(?P<code>.*?)^ *```$", re.M | re.S
)
SET_UP = re.compile(r"make |pip |\. \.venv/")
# Nothing that a shell would expand, so that `shlex` finds the words that a shell would.
COMMAND = re.compile(r"selmaint (?P<arguments>(?:[\w ./,=%-]|\"[\w ./,=%-]*\")*)(?:> (?P<out>\S+))?(?:#.*)?")


def run_page(page):
    text, namespace = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    for block in BLOCK.finditer(text):
        code = textwrap.dedent(block["code"])
        if block["file"]:
            Path(block["file"]).write_text(code, encoding="utf-8")
        elif block["language"] == "python":
            # Padded, so that a traceback names the page's line.
            lines_above = text.count("\n", 0, block.start("code"))
            exec(compile("\n" * lines_above + code, page, "exec"), namespace)
        elif block["language"] == "sh":
            for line in code.splitlines():
                if not SET_UP.match(line):
                    run_command(line)


def run_command(line):
    command = COMMAND.fullmatch(line)
    assert command, f"not a plain selmaint command: {line}"
    ran = cli_support.run(*shlex.split(command["arguments"]))
    assert ran.status == 0, f"{line}\n{ran.out}{ran.err}"
    if command["out"]:
        Path(command["out"]).write_text(ran.out, encoding="utf-8")

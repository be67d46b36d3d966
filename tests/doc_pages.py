"""Run a Markdown page's examples, top to bottom, in the current folder: python doc_pages.py PAGE

`python` blocks share one namespace. `sh` blocks run in bash, without their set-up lines. A block
under a `<!-- file: NAME -->` line is written to NAME.
"""

import os
import re
import subprocess
import sys
import textwrap
from pathlib import Path

BLOCK = re.compile(
    r"(?:^ *<!-- file: (?P<file>\S+) -->\n+)?^ *```(?P<language>\w*)\n(?P<code>.*?)^ *```$", re.M | re.S
)
SET_UP = re.compile(r"^(?:make|pip|git|\. \.venv)\b(?:.*\\\n)*.*(?:\ncd \S+$)?", re.M)


def run_page(page):
    text, namespace = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for block in BLOCK.finditer(text):
        code, line = textwrap.dedent(block["code"]), text.count("\n", 0, block.start("code"))
        if block["file"]:
            Path(block["file"]).write_text(code, encoding="utf-8")
        elif block["language"] == "python":
            exec(compile("\n" * line + code, page, "exec"), namespace)
        elif block["language"] == "sh":
            done = subprocess.run(["bash", "-euxo", "pipefail", "-c", SET_UP.sub("", code)])
            if done.returncode:
                sys.exit(f"{page}:{line}: the block exited with {done.returncode}")


if __name__ == "__main__":
    run_page(Path(sys.argv[1]))

"""Install the package outside the checkout and solve a bundled example and the workbook there.

    python .ci/check_install.py [wheel] [sdist] [git]

The default is the wheel; `git` installs the last commit. Dependencies are borrowed from the running Python.
"""

import json
import math
import os
import site
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ROUTES = ("wheel", "sdist", "git")
EXAMPLE = "pump-station"
SOLVE_FROM_PYTHON = f"""
import selmaint_jax as sm
print(sm.__file__)
print(sm.solve(sm.load("{EXAMPLE}.yaml")).value)
"""


def run(*command: object, cwd: Path) -> str:
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONPATH"}
    done = subprocess.run(list(map(str, command)), cwd=cwd, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(done.args)} exited with {done.returncode}:\n{done.stdout}{done.stderr}")
    return done.stdout


def files_in(folder: Path) -> set[Path]:
    found = (file.relative_to(folder) for file in folder.rglob("*") if file.is_file())
    return {file for file in found if not any(part.startswith((".", "__pycache__")) for part in file.parts)}


def install(source: object, home: Path) -> Path:
    """Returns the package's folder in a new environment at `home`."""
    venv.create(home, symlinks=True)
    python = home / "bin" / "python"
    pip = (sys.executable, "-m", "pip", "--python", python)
    run(*pip, "install", "--no-deps", "--no-cache-dir", source, cwd=home)
    packages = Path(run(python, "-c", "import site; print(site.getsitepackages()[0])", cwd=home).strip())
    # Python reads no .pth file in a folder added this way, so an editable install there stays unseen.
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    return packages / "selmaint_jax"


def check(source: object, folder: Path) -> None:
    package, scripts = install(source, folder / "env"), folder / "env" / "bin"
    wanted = files_in(ROOT / "selmaint_jax") | {"solvers" / file for file in files_in(ROOT / "solvers")}
    if missing := wanted - files_in(package):
        sys.exit(f"not installed from {source}: {', '.join(sorted(map(str, missing)))}")

    (folder / "solvers.py").write_text("raise SystemExit('the solvers.py of the user was imported')\n")
    run(scripts / "selmaint", "example", EXAMPLE, cwd=folder)
    result = json.loads(run(scripts / "selmaint", "solve", f"{EXAMPLE}.yaml", "--json", cwd=folder))
    origin, value = run(scripts / "python", "-c", SOLVE_FROM_PYTHON, cwd=folder).splitlines()
    if not Path(origin).parent.samefile(package):
        sys.exit(f"imported {origin}, not the installed package")
    optimum = json.loads((ROOT / "tests/data/expected.json").read_text())[EXAMPLE]["optimum"]
    values = [result["value"], float(value)]
    if result["status"] != "optimal" or not all(math.isclose(found, optimum) for found in values):
        sys.exit(f"got {values} ({result['status']}), expected {optimum} (optimal)")
    check_workbook(scripts / "selmaint", folder)


def check_workbook(selmaint: Path, folder: Path) -> None:
    """The README's first example; the work order must read back as the plan that was solved."""
    run(selmaint, "example", "workbook", "--out", "plant.xlsx", cwd=folder)
    outputs = "--out", "order.xlsx", "--report", "plan.html", "--json"
    result = json.loads(run(selmaint, "solve", "plant.xlsx", *outputs, cwd=folder))
    scores = json.loads(run(selmaint, "evaluate", "plant.xlsx", "--plan", "order.xlsx", "--json", cwd=folder))
    if result["status"] != "optimal" or not scores["feasible"] or scores["plan"] != result["plan"]:
        sys.exit(f"the workbook's plan is {result['status']}, and its work order gives {scores}")


def main(routes: list[str]) -> None:
    if not set(routes) <= set(ROUTES):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        os.environ["XDG_CACHE_HOME"] = str(folder / "cache")
        run(sys.executable, "-m", "build", "--outdir", folder, ROOT, cwd=folder)  # The wheel, from the sdist.
        built = next(folder.glob("*.whl")), next(folder.glob("*.tar.gz")), f"git+{ROOT.as_uri()}"
        for route in routes:
            check(built[ROUTES.index(route)], folder / route)
            print(f"{route}: installed, and solved {EXAMPLE} and the workbook")


if __name__ == "__main__":
    main(sys.argv[1:] or ["wheel"])

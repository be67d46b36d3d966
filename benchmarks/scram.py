"""SCRAM (Rakhimov), a fault tree analyser, as a peer and an oracle."""

import shutil
import subprocess
import time
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

SCRAM = shutil.which("scram")
FLAGS = ("--bdd", "--probability", "true", "-l", "1")  # exact, and with next to no cut sets listed


class ScramRun(NamedTuple):
    probabilities: dict[str, float]  # by top event, to six digits
    seconds: float  # of the whole process


def run_scram(path: Path, mission: float | None = None) -> ScramRun:
    timing = () if mission is None else ("--mission-time", str(mission))
    command = [str(SCRAM), *FLAGS, "--ccf", "true", *timing, str(path)]
    began = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True)
    seconds = time.perf_counter() - began
    if done.returncode:
        raise RuntimeError(f"{' '.join(command)} ended with status {done.returncode}:\n{done.stderr}")
    results = ElementTree.fromstring(done.stdout).iter("sum-of-products")
    return ScramRun({top.attrib["name"]: float(top.attrib["probability"]) for top in results}, seconds)

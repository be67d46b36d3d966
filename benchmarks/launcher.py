"""Run a command, and write its wall time and peak memory to a file: `launcher.py REPORT COMMAND...`.

A child's peak memory starts at its parent's, so the parent has to be as small as this script.
"""

import os
import sys
import time


def main(report: str, command: list[str]) -> int:
    began = time.perf_counter()
    _, status, usage = os.wait4(os.posix_spawn(command[0], command, os.environ), 0)
    seconds = time.perf_counter() - began
    megabytes = usage.ru_maxrss / (1024**2 if sys.platform == "darwin" else 1024)
    with open(report, "w") as stream:
        print(seconds, megabytes, file=stream)
    return os.waitstatus_to_exitcode(status)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], sys.argv[2:]))

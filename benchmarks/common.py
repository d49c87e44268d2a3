"""What the benchmark scripts share: the reference cases, and running the command line."""

import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).resolve().parent.parent


class Case(NamedTuple):
    path: Path
    options: list[str]
    value: float

    def __str__(self) -> str:
        return " ".join([self.path.name, *self.options[2:]])

    def option(self, flag: str, default: str) -> str:
        return self.options[self.options.index(flag) + 1] if flag in self.options else default


def reference_dir() -> Path:
    if "HUBMETA_REFERENCE_DIR" not in os.environ:
        sys.exit("set HUBMETA_REFERENCE_DIR to the folder with references.csv, data/ and tools/")
    return Path(os.environ["HUBMETA_REFERENCE_DIR"])


def cases(*suites: str) -> list[Case]:
    with (reference_dir() / "references.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["suite"] in suites]
    return [
        Case(reference_dir() / r["data"], r["options"].split(), float(r["value"])) for r in rows
    ]


def hubmeta(*arguments: object) -> tuple[float, float]:
    """Run one command, and return its wall seconds and its peak megabytes."""
    start, command = time.perf_counter(), [sys.executable, "-m", "hubmeta", *map(str, arguments)]
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(command)}")
    return time.perf_counter() - start, usage.ru_maxrss / 1000


def solve(*arguments: object) -> dict[str, Any]:
    """The result file of `hubmeta solve`, with its `wall` seconds and `megabytes` added."""
    with tempfile.TemporaryDirectory() as folder:
        wall, megabytes = hubmeta("solve", *arguments, "--output", output := Path(folder, "r.json"))
        return {**json.loads(output.read_text()), "wall": wall, "megabytes": megabytes}


def baseline(*arguments: object) -> tuple[float, float]:
    """The compiled baseline's median seconds, and its lowest cost."""
    command = [sys.executable, str(reference_dir() / "tools/baseline_ils.py"), *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    costs = done.stderr.rpartition("best costs")[2].replace("np.float64(", "").replace(")", "")
    return float(done.stdout), min(json.loads(costs))

"""The wait on an empty cache, beside that of another commit: `first_answer.py COMMIT [REPEATS]`.

Each `make demo` is in a fresh clone. The solves use the Python that runs this script.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import ROOT

SOLVES = {
    "median": "problems/median.toml --time-limit 3",
    "network": "problems/network.toml --time-limit 1",
}


def clone(commit: str, folder: Path) -> None:
    subprocess.run(["git", "clone", "--quiet", ROOT, folder], check=True)
    subprocess.run(["git", "checkout", "--quiet", commit], cwd=folder, check=True)
    subprocess.run([sys.executable, "-m", "compileall", "-q", "hubmeta"], cwd=folder, check=True)


def seconds_of(name: str, commit: str) -> float:
    command = ["make", "demo"]
    if name in SOLVES:
        command = [sys.executable, "-m", "hubmeta", "solve", *SOLVES[name].split()]
    to_other_caches = "NUMBA_CACHE_DIR", "PYTHONPATH"
    environment = {key: value for key, value in os.environ.items() if key not in to_other_caches}
    with tempfile.TemporaryDirectory() as scratch:
        clone(commit, folder := Path(scratch, "clone"))
        start = time.perf_counter()
        subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
        return time.perf_counter() - start


if __name__ == "__main__":
    other = sys.argv[1]
    repeats = int(sys.argv[2]) if len(sys.argv) > 2 else 3
    for name in (*SOLVES, "make demo"):
        pairs = [(seconds_of(name, "HEAD"), seconds_of(name, other)) for _ in range(repeats)]
        own, others = map(statistics.median, zip(*pairs, strict=True))
        ratios = ", ".join(f"{now / before:.2f}" for now, before in pairs)
        print(f"{name}: {own:.1f} s, and {others:.1f} s at {other}; ratios {ratios}", flush=True)

"""What the benchmark scripts share: their cases, and running the command line."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
DATA = HERE / "data"


def public_file(name: str) -> Path:
    if not (DATA / name).exists():
        sys.exit(f"{DATA / name} is missing; docs/benchmarks.md says how to get the public data")
    return DATA / name


def baselines() -> Path | None:
    """The folder of the compiled baselines, if there is one. They are not published."""
    folder = os.environ.get("HUBMETA_REFERENCE_DIR")
    return Path(folder, "tools") if folder else None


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


def baseline(folder: Path, *arguments: object) -> tuple[float, float]:
    """The median seconds of the compiled baseline in `folder`, and its lowest cost."""
    command = [sys.executable, "-B", str(folder / "baseline_ils.py"), *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    costs = done.stderr.rpartition("best costs")[2].replace("np.float64(", "").replace(")", "")
    return float(done.stdout), min(json.loads(costs))

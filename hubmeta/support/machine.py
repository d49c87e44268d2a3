"""What this machine can hold."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

from hubmeta.support.errors import InputError

_ALWAYS_FITS = 2**27  # bytes
_PROCESS_BYTES = 3e8  # for Python, NumPy and Numba themselves


def require_memory(needed: float, what: str, remedy: str = "") -> None:
    """Refuse `what` if it has `needed` more bytes than there are. The `remedy` says what helps."""
    if needed <= _ALWAYS_FITS:
        return
    limit = memory_limit()
    if needed + _PROCESS_BYTES > limit:
        cause = (
            f"{what} would not fit: it would need about {(needed + _PROCESS_BYTES) / 1e9:,.1f} GB "
            f"of memory, and this machine has {limit / 1e9:,.1f} GB"
        )
        raise InputError(f"{cause}; {remedy}" if remedy else cause)


def memory_limit(root: Path = Path("/")) -> int:
    """Bytes of memory: the machine's, or that of a container, a job or `ulimit -v` if less."""
    import psutil  # few runs need it

    limits = [psutil.virtual_memory().total]
    for file in _limit_files(root):
        with suppress(ValueError, OSError):  # no such file, or "max"
            limits.append(int(file.read_text()))
    if hasattr(psutil, "RLIMIT_AS"):
        addresses, _ = psutil.Process().rlimit(psutil.RLIMIT_AS)
        limits += [addresses] if addresses > 0 else []
    return min(limits)


def _limit_files(root: Path) -> Iterator[Path]:
    """Of this process's control groups and all above them. Slurm limits the job, not the step."""
    lines = ["0::/", "0:memory:/"]  # a container sees its own group at the top
    with suppress(OSError):
        lines += (root / "proc/self/cgroup").read_text().splitlines()
    for line in lines:
        controllers, _, path = line.partition(":")[2].partition(":")
        if controllers and "memory" not in controllers.split(","):
            continue
        name = "memory.limit_in_bytes" if controllers else "memory.max"  # versions 1 and 2
        group = PurePosixPath(path.lstrip("/"))
        for folder in (group, *group.parents):
            yield root / "sys/fs/cgroup" / controllers / folder / name


def core_count() -> int:
    """Those that this process may use. It knows no CPU quota, unlike joblib's, but is at hand."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return cores or 1

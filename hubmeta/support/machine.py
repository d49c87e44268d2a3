"""What this machine can hold."""

import math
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
    for folder in _control_groups(root, "memory"):
        for name in ("memory.limit_in_bytes", "memory.max"):  # versions 1 and 2
            limits += _numbers_in(folder / name)
    if hasattr(psutil, "RLIMIT_AS"):
        addresses, _ = psutil.Process().rlimit(psutil.RLIMIT_AS)
        limits += [addresses] if addresses > 0 else []
    return min(limits)


def core_count(root: Path = Path("/")) -> int:
    """The cores that this process may use, or fewer if a container or a job has a CPU quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    counts = [cores or 1]
    for folder in _control_groups(root, "cpu"):
        for names in (("cpu.cfs_quota_us", "cpu.cfs_period_us"), ("cpu.max",)):  # versions 1 and 2
            match [number for name in names for number in _numbers_in(folder / name)]:
                case [quota, period] if quota > 0:
                    counts.append(math.ceil(quota / period))
    return min(counts)


def _control_groups(root: Path, controller: str) -> Iterator[Path]:
    """The folders of this process's groups and all above them. Slurm limits a job, not its step."""
    lines = ["0::/", f"0:{controller}:/"]  # a container sees its own group at the top
    with suppress(OSError):
        lines += (root / "proc/self/cgroup").read_text().splitlines()
    for line in lines:
        controllers, _, path = line.partition(":")[2].partition(":")
        if controllers and controller not in controllers.split(","):
            continue
        group = PurePosixPath(path.lstrip("/"))
        for folder in (group, *group.parents):
            yield root / "sys/fs/cgroup" / controllers / folder


def _numbers_in(file: Path) -> list[int]:
    """There are none if there is no such file, or if it says "max"."""
    try:
        return [int(word) for word in file.read_text().split()]
    except (ValueError, OSError):
        return []

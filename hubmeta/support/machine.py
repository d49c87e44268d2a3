"""What this machine can hold."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath


def memory_limit(root: Path = Path("/")) -> int:
    """Bytes of memory: the machine's, or a container's or a batch job's if that is less."""
    import psutil  # few runs need it

    limits = [psutil.virtual_memory().total]
    for file in _limit_files(root):
        with suppress(ValueError, OSError):  # no such file, or "max"
            limits.append(int(file.read_text()))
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

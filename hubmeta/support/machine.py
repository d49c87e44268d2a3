"""What this machine can hold."""

import os
from contextlib import suppress
from pathlib import Path

_UNKNOWN = 16 * 2**30


def memory_limit() -> int:
    """Bytes of memory: the machine's, or a container's if that is less."""
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(ValueError, OSError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limits, default=_UNKNOWN)

"""Refuse, before starting, what cannot fit in memory."""

import sys
from contextlib import suppress
from pathlib import Path

import psutil

# Smaller needs than this are not worth asking the system about.
WORTH_ASKING = 50_000_000
# The limit of a container or a cluster job, in versions 2 and 1 of Linux's control groups.
_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available() -> float:
    """The bytes that this process can still take."""
    own = psutil.Process()
    limits = [psutil.virtual_memory().available + psutil.swap_memory().free]
    for name in _LIMITS:
        with suppress(OSError, ValueError):  # there is no such limit
            limits.append(int(Path(name).read_text("ascii")) - own.memory_info().rss)
    if sys.platform == "linux" and (most := own.rlimit(psutil.RLIMIT_AS)[0]) >= 0:
        limits.append(most - own.memory_info().vms)
    return float(max(min(limits), 0))


def check(needed: float, purpose: str) -> None:
    """Raise unless so many bytes are to be had."""
    if needed > WORTH_ASKING and needed > (free := available()):
        raise ValueError(
            f"{purpose} needs about {needed / 1e9:.2g} GB of memory, and {free / 1e9:.2g} GB are "
            "free. Use a larger machine, cut the cube up, or give denoise_array a Dask array."
        )

"""Timing and reporting for the benchmarks."""

import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress

import psutil


def best_times(*calls: Callable[[], object], rounds: int = 7) -> list[float]:
    """The best seconds per call of each, taking turns so that all see the same machine."""
    repeats = []
    for call in calls:
        call()  # compiles, and fills caches
        repeats.append(max(1, int(0.2 / seconds(call))))
    times = [[seconds(c, n) for c, n in zip(calls, repeats, strict=True)] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def seconds(call: Callable[[], object], repeats: int = 1) -> float:
    """Mean seconds per call."""
    start = time.perf_counter()
    for _ in range(repeats):
        call()
    return (time.perf_counter() - start) / repeats


def report(
    name: str, value: float, *, most: float | None = None, least: float | None = None
) -> None:
    """Print a figure beside its target."""
    met = (most is None or value <= most) and (least is None or value >= least)
    target = " ".join(f"{s} {x}" for s, x in ((">=", least), ("<=", most)) if x is not None)
    print(f"{name:62}{value:9.2f}   target {target:8} {'met' if met else 'NOT MET'}", flush=True)


def measure(*command: object) -> tuple[float, int]:
    """Seconds, and the peak bytes of the process and its children. Shared pages count once."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen([sys.executable, *map(str, command)], stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            held = [p.memory_full_info() for p in (process, *process.children())]
            peak = max(peak, sum(getattr(one, "pss", one.rss) for one in held))
        time.sleep(0.3)
    if process.returncode:
        raise RuntimeError(f"{command} failed")
    return time.perf_counter() - start, peak

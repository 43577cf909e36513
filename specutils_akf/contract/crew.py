"""Share the spectra of a call between threads or, if they are many, between processes."""

import multiprocessing
import os
import threading
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

from ..grid.layout import Stretch
from ..grid.spectrum import Joined, run_stretches
from ..methods.base import Plan, Samples
from ..numerics.arrays import Floats

# Spectra are handed out about so many pixels at a time, and so many such lots to each worker.
LOT = 40_000
AHEAD = 3
# A spectrum costs as much as this many more pixels would. From the second number of pixels on,
# the work takes longer than processes take to start.
OVERHEAD = 1000
WORTH_PROCESSES = 1_500_000
# Processes wait so many seconds for another call before they end.
IDLE = 20
# What a process runs first. It needs only NumPy and SciPy, so it gets the package without its
# __init__, whose import of specutils would take seconds and 150 MB. Ctrl-C is the caller's.
_START = f"""
import signal, sys, types
signal.signal(signal.SIGINT, signal.SIG_IGN)
sys.modules["specutils_akf"] = package = types.ModuleType("specutils_akf")
package.__path__ = [{str(Path(__file__).parents[1])!r}]
"""


class Order(NamedTuple):
    """The arguments of `run_stretches`."""

    plan: Plan
    samples: Samples
    coordinates: Floats | None
    layout: list[Stretch]


def cores() -> int:
    """The number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _libraries() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


class _SerialBlas:
    """Holds BLAS to one thread while any call of ours is under way, and then restores it.

    Our matrices are too small to gain from its threads, which would fight ours for the cores.
    """

    def __init__(self) -> None:
        self._lock, self._users, self._limit = threading.Lock(), 0, ExitStack()

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if not self._users:
                self._limit.enter_context(_libraries().limit(limits=1))
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._limit.close()


serial_blas = _SerialBlas()


def _fill(orders: list[Order]) -> list[Joined | None]:
    with serial_blas():
        return [run_stretches(*order) if order.samples.good.any() else None for order in orders]


class Crew(NamedTuple):
    """So many workers, which are ``processes`` or else threads."""

    workers: int = 1
    processes: bool = False

    @classmethod
    def hired(cls, workers: int, work: Iterable[tuple[Plan, int, int]]) -> "Crew":
        """The crew for some plans, each with its numbers of spectra and of pixels in each."""
        size = sum(count * (pixels + OVERHEAD) for plan, count, pixels in work if plan.holds_gil)
        is_worker = multiprocessing.parent_process() is not None
        return cls(workers, size >= WORTH_PROCESSES and not is_worker)

    def fill(self, orders: Iterable[Order]) -> Generator[tuple[Order, Joined | None], None, None]:
        """Each order with its result, in turn; None for a spectrum with no usable pixel."""
        lots = _in_lots(iter(orders))
        first = list(islice(lots, 2))
        if self.workers == 1 or len(first) < 2:
            for lot in chain(first, lots):
                yield from zip(lot, _fill(lot), strict=True)
            return
        pending: deque[tuple[list[Order], Future[Any]]] = deque()
        with ExitStack() as stack:
            pool = self._pool(stack)
            # Cancelled on leaving, so that Ctrl-C need not wait for the rest.
            stack.callback(lambda: [future.cancel() for _, future in pending])
            lots = chain(first, lots)
            while True:
                more = islice(lots, AHEAD * self.workers - len(pending))
                pending.extend((lot, pool.submit(_fill, lot)) for lot in more)
                if not pending:
                    return
                lot, future = pending.popleft()
                yield from zip(lot, _result(future), strict=True)

    def _pool(self, stack: ExitStack) -> Any:
        if not self.processes:
            return stack.enter_context(ThreadPoolExecutor(self.workers))
        # Unlike multiprocessing, loky neither forks nor runs the caller's script again.
        from loky import get_reusable_executor

        return get_reusable_executor(
            self.workers, timeout=IDLE, initializer=exec, initargs=(_START, {})
        )


def _in_lots(orders: Iterator[Order]) -> Iterator[list[Order]]:
    for first in orders:
        yield [first, *islice(orders, LOT // (first.samples.flux.size + OVERHEAD))]


def _result(future: Future[Any]) -> Any:
    try:
        return future.result()
    except BrokenExecutor as error:
        raise MemoryError(
            "A worker process was killed, most likely for want of memory. Free some, or give "
            "denoise_array workers=1."
        ) from error

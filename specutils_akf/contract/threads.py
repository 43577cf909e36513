"""Share work between threads."""

import os
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from itertools import islice
from typing import Any, TypeVar

T = TypeVar("T")
R = TypeVar("R")

# Items handed out at a time for each thread. Their results wait in memory to be collected.
AHEAD = 32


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


def in_threads(
    function: Callable[[T], R], items: Iterable[T], workers: int
) -> Generator[R, None, None]:
    """Like `map`, in order, on so many threads."""
    with serial_blas():
        if workers <= 1:
            yield from map(function, items)
            return
        pool, remaining = ThreadPoolExecutor(workers), iter(items)
        try:
            while some := list(islice(remaining, AHEAD * workers)):
                yield from pool.map(function, some)
        finally:
            pool.shutdown(cancel_futures=True)  # so that Ctrl-C need not wait for the rest

"""The one way in which work is run in parallel: in threads, or in processes."""

import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from itertools import chain, islice
from typing import Any, Self, TypeVar

T = TypeVar("T")
R = TypeVar("R")
# Items handed out for each worker, so that none waits for its next.
AHEAD = 3
_HELD: list[Any] = []


def cores() -> int:
    """The number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def can_fork() -> bool:
    """A fork saves a worker seconds of imports, but is safe only on Linux, with one thread.

    Compiled libraries start threads that Python does not count. Those of BLAS end at a fork and
    do no harm, so the count is taken after one whose child leaves at once.
    """
    if sys.platform != "linux" or threading.active_count() > 1:
        return False
    import psutil

    if psutil.Process().num_threads() > 1:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            child = os.fork() or os._exit(0)
        os.waitpid(child, 0)
    return bool(psutil.Process().num_threads() == 1)


def is_worker() -> bool:
    """Whether this process is a worker already, and should start none of its own."""
    return multiprocessing.parent_process() is not None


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


def _start_worker(parent: int, held: Any) -> None:
    """Ctrl-C is the parent's to handle, and a worker ends when its parent does."""

    def watch() -> None:
        import psutil

        while os.getppid() == parent and psutil.pid_exists(parent):
            time.sleep(0.2)
        os._exit(1)

    _HELD.append(held)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


class WorkerPool:
    """So many workers, which are ``processes`` or else threads, started when first needed.

    On leaving it as a context, waiting work is dropped, and after an error running work too.
    Each process is sent ``held`` once, and keeps it alive.
    """

    def __init__(self, workers: int = 1, *, processes: bool = False, held: Any = None) -> None:
        self.workers, self.processes, self._held = workers, processes, held
        self._executor: Any = None
        self._others: set[Any] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: type[BaseException] | None, *_: Any) -> None:
        executor, self._executor = self._executor, None
        if isinstance(executor, ThreadPoolExecutor | ProcessPoolExecutor):
            for child in set(multiprocessing.active_children()) - self._others:
                if error is not None and self.processes:
                    child.terminate()
            executor.shutdown(cancel_futures=True)
        elif executor is not None:
            executor.shutdown(kill_workers=error is not None)

    def submit(self, function: Callable[..., R], *arguments: Any) -> Future[R]:
        """Have a worker call a function."""
        if self._executor is None:
            self._executor = self._started()
        return self._executor.submit(function, *arguments)

    def map(self, function: Callable[[T], R], items: Iterable[T]) -> Iterator[tuple[T, R]]:
        """Each item with its result, in turn. Only a few are under way at a time."""
        items = iter(items)
        first = list(islice(items, 2))
        items = chain(first, items)
        if self.workers == 1 or len(first) < 2:
            yield from ((item, function(item)) for item in items)
            return
        pending: deque[tuple[T, Future[R]]] = deque()
        try:
            while True:
                more = islice(items, AHEAD * self.workers - len(pending))
                pending.extend((item, self.submit(function, item)) for item in more)
                if not pending:
                    return
                item, future = pending.popleft()
                yield item, future.result()
        except BrokenExecutor as error:
            raise MemoryError(
                "A worker process was killed, most likely for want of memory. Free some, or give "
                "workers=1."
            ) from error

    def _started(self) -> Any:
        if not self.processes:
            return ThreadPoolExecutor(self.workers)
        start: dict[str, Any] = {
            "initializer": _start_worker,
            "initargs": (os.getpid(), self._held),
        }
        if can_fork():
            self._others = set(multiprocessing.active_children())
            return ProcessPoolExecutor(self.workers, multiprocessing.get_context("fork"), **start)
        # Unlike multiprocessing's, loky's new processes do not run the caller's script again.
        import loky

        return loky.ProcessPoolExecutor(self.workers, **start)

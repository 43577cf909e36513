"""Run the tasks of a batch, a few at a time, so that memory does not grow with their number."""

import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import suppress
from itertools import islice
from typing import Any

from ..parallel import AHEAD, WorkerPool
from .outcomes import Outcome, Task, describe

Work = Callable[[Task], list[Outcome]]
Outcomes = Generator[Outcome, None, None]
# Dask tasks in flight; enough for some hundreds of workers.
DASK_WINDOW = 1000
CONNECT_SECONDS = 15
# While nothing finishes, the scheduler is asked for its workers after so many seconds each time.
PATIENCE = 2.0


def run_locally(work: Work, tasks: Iterator[Task], jobs: int) -> Outcomes:
    """In this process, or in ``jobs`` others."""
    if jobs == 1:
        yield from (outcome for task in tasks for outcome in work(task))
        return
    while lost := (yield from _until_a_crash(work, tasks, jobs)):
        # One of these took its process down, and the pool with it. Alone, it shows itself.
        for task in lost:
            if (yield from _until_a_crash(work, iter([task]), 1)):
                reason = "the process was killed; it may have run out of memory"
                yield from (Outcome(source, "failed", reason) for source, _ in task)


def _until_a_crash(
    work: Work, tasks: Iterator[Task], jobs: int
) -> Generator[Outcome, None, list[Task]]:
    """Yield outcomes; return the tasks that were under way if a worker died."""
    running: dict[Future[list[Outcome]], Task] = {}
    with WorkerPool(jobs, processes=True) as pool:
        while True:
            for task in islice(tasks, AHEAD * jobs - len(running)):
                try:
                    running[pool.submit(work, task)] = task
                except BrokenExecutor:
                    return [*running.values(), task]
            if not running:
                return []
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                if isinstance(future.exception(), BrokenExecutor):
                    return list(running.values())
                del running[future]
                yield from future.result()


def run_on_dask(
    work: Work, tasks: Iterator[Task], address: str, say: Callable[[str], None]
) -> Outcomes:
    """On a cluster whose workers see the same paths. Dask reruns the tasks of a lost worker."""
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise ValueError(
            '--scheduler needs Dask; in the source folder, pip install ".[dask]".'
        ) from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS)
    except (OSError, ValueError):
        raise ValueError(
            f"No Dask scheduler answers at {address}; start one with 'dask scheduler'."
        ) from None
    with client:
        sources: dict[object, Task] = {}
        finished = as_completed()

        def submit(count: int) -> None:
            for task in islice(tasks, count):
                future = client.submit(work, task, pure=False)
                sources[future.key] = task
                finished.add(future)

        submit(DASK_WINDOW)
        while sources:
            _wait_for_one(client, finished, say)
            future = next(finished)
            task = sources.pop(future.key)
            try:
                outcomes = future.result()
            except Exception as error:  # it killed several workers, or the scheduler is gone
                fatal = client.status != "running"
                outcomes = [Outcome(one, "failed", describe(error), fatal=fatal) for one, _ in task]
            yield from outcomes
            submit(1)


def _wait_for_one(client: Any, finished: Any, say: Callable[[str], None]) -> None:
    """Return once a task is done, having said so if there is no worker to do one."""
    asked, said = time.monotonic(), False
    while not finished.has_ready() and client.status == "running":
        time.sleep(0.02)
        if not said and time.monotonic() > asked + PATIENCE:
            asked = time.monotonic()
            with suppress(OSError):  # the tasks fail if the scheduler is gone
                if said := not client.nthreads():
                    where = client.scheduler.address
                    say(f"Waiting for a worker: the scheduler has none. Run 'dask worker {where}'.")

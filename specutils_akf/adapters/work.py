"""Hand spectra to a pool of workers."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from itertools import islice
from typing import Any, NamedTuple

from ..grid.layout import Stretch
from ..grid.spectrum import Joined, run_stretches
from ..methods.base import Plan, Samples
from ..numerics.arrays import Floats
from ..parallel import WorkerPool, can_fork, is_worker, serial_blas

# Spectra are handed out about so many pixels at a time, which takes some 50 ms.
BATCH_PIXELS = 40_000
# A spectrum costs as much as this many more pixels would.
OVERHEAD = 1000
# From so many pixels on, the work takes longer than processes take to fork, or to start afresh.
WORTH_FORKING = 300_000
WORTH_STARTING = 5_000_000


class WorkItem(NamedTuple):
    """The arguments of `run_stretches`, and what is ``then`` done with its result."""

    plan: Plan
    samples: Samples
    coordinates: Floats | None
    layout: list[Stretch]
    then: "Refinement | None" = None


Refinement = Callable[[WorkItem, Joined], Joined]


def pool_for(
    workers: int, work: Iterable[tuple[Plan, tuple[int, ...]]], held: Any = None
) -> WorkerPool:
    """The pool for some plans, each with the shape of its spectra, whose pixels are last."""
    size = 0
    for plan, (*others, pixels) in work:
        size += plan.holds_gil * math.prod(others) * (pixels + OVERHEAD)
    if size >= (WORTH_FORKING if can_fork() else WORTH_STARTING) and not is_worker():
        return WorkerPool(workers, processes=True, held=held)
    return WorkerPool(1 if size else workers)


def run_items(
    pool: WorkerPool, items: Iterable[WorkItem]
) -> Iterator[tuple[WorkItem, Joined | None]]:
    """Each item with its result, in turn; None for a spectrum with no usable pixel."""
    for batch, results in pool.map(_run_batch, _batches(iter(items))):
        yield from zip(batch, results, strict=True)


def _batches(items: Iterator[WorkItem]) -> Iterator[list[WorkItem]]:
    for first in items:
        yield [first, *islice(items, BATCH_PIXELS // (first.samples.flux.size + OVERHEAD))]


def _run_batch(items: list[WorkItem]) -> list[Joined | None]:
    with serial_blas() if items[0].plan.measures_noise else nullcontext():
        return [_run(item) if item.samples.good.any() else None for item in items]


def _run(item: WorkItem) -> Joined:
    result = run_stretches(*item[:4])
    return result if item.then is None else item.then(item, result)

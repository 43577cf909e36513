"""Hand blocks of spectra to a pool of workers, and collect their results."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
from scipy import ndimage

from ..grid.layout import Layout
from ..grid.run import Plan, denoise_block, smooth_block
from ..methods.block import ALL, Block, Denoised, Problem
from ..methods.default.method import Denoiser
from ..numerics.gaps import interpolate
from ..parallel import WorkerPool, can_fork, is_worker, serial_blas
from . import neighbours
from .rows import Collector, Output, Rows, check_length
from .warning_counts import WarningCounts

T = TypeVar("T")
R = TypeVar("R")
# From so many pixels on, the work takes longer than processes take to fork, or to start afresh.
WORTH_FORKING = 300_000
WORTH_STARTING = 5_000_000
# A spectrum costs as much as this many more pixels would.
OVERHEAD = 100


class Source(NamedTuple):
    """Spectra on one axis, with the plan for them; and any axis, metadata, redshift and unit."""

    plan: Plan
    rows: Rows
    axis: Any = None
    meta: Mapping[str, Any] = {}
    redshift: float = 0.0
    unit: Any = None


class Piece(NamedTuple):
    """Which of a call's sources some spectra are in, their numbers there, and their result."""

    owner: int
    numbers: np.ndarray
    result: Denoised


class Runner:
    """Runs the sources of one call. As a context, it holds the workers; ``held`` stays in each.

    Unless it is to ``collect`` them, the results of `alone` are only passed on.
    """

    def __init__(
        self,
        sources: Sequence[Source],
        workers: int,
        notices: WarningCounts,
        *,
        want_error: bool = True,
        held: Any = None,
        collect: bool = True,
    ) -> None:
        self.sources, self.notices, size = sources, notices, 0
        for plan, rows, *_ in sources:
            check_length(rows.pixels, plan.min_pixels)
            size += isinstance(plan, Denoiser) * math.prod(rows.shape) * (rows.pixels + OVERHEAD)
        self.layouts = [Layout.of(s.rows.coordinates, s.rows.pixels, s.plan.grid) for s in sources]
        self.collectors = [Collector(source.rows, want_error) for source in sources if collect]
        # The default holds the GIL, and so gains from processes alone.
        forks = workers > 1 and size >= WORTH_FORKING and not is_worker()
        forks = forks and (size >= WORTH_STARTING or can_fork())
        self._pool = WorkerPool(1 if size and not forks else workers, processes=forks, held=held)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        self._pool.__exit__(*error)

    def map(self, calls: Iterable[tuple[T, Callable[[], R]]]) -> Iterator[tuple[T, R]]:
        """Each label with the result of its call, in turn."""
        labels: deque[T] = deque()

        def work() -> Iterator[Callable[[], R]]:
            for label, call in calls:
                labels.append(label)
                yield call

        for _, result in self._pool.map(_called, work()):
            yield labels.popleft(), result

    def job(self, owner: int, block: Block, plan: Any = None) -> Callable[[], Any]:
        """The work on a block with the axis of one source, and by default with its plan."""
        plan, layout = plan or self.sources[owner].plan, self.layouts[owner]
        if isinstance(plan, Denoiser):
            return partial(with_serial_blas, denoise_block, plan, layout, block)
        return partial(smooth_block, plan, layout, block, self.collectors[owner].error is not None)

    def alone(
        self, wanted: Iterable[tuple[int, np.ndarray]] | None = None, pace: float = 1
    ) -> Iterator[Piece]:
        """Denoise each of some blocks, or of all, and collect it.

        Each spectrum counts as ``pace`` of one towards the progress.
        """
        if wanted is None:
            wanted = ((k, n) for k, s in enumerate(self.sources) for n in s.rows.in_blocks())
        jobs = (((k, n), self.job(k, self.sources[k].rows.block(n))) for k, n in wanted)
        for (owner, numbers), result in self.map(jobs):
            (plan, rows, *_), unusable = self.sources[owner], ~result.usable
            if isinstance(plan, Denoiser) and (result.spikes | result.bursts).any():
                self._keep_shared_features(plan, Piece(owner, numbers, result))
                self.notices.add_spikes(result, rows, numbers)
                unusable |= result.spikes & (plan.settings["spikes"] == "mask")
            if self.collectors:
                self.collectors[owner].keep(numbers, result, unusable)
            self.notices.add(result.problems)
            self.notices.advance(pace * numbers.size)
            yield Piece(owner, numbers, result)

    def improve(self, piece: Piece, **findings: Any) -> None:
        """Collect a better result for spectra that have been denoised alone."""
        owner, numbers, result = piece
        self.collectors[owner].store(numbers, result.flux, result.error, **findings)
        self.notices.add(result.problems)

    def outputs(self) -> list[Output]:
        """The results of each source, once all its spectra have been done."""
        pairs = zip(self.collectors, self.sources, strict=True)
        return [one.output(always_errors=isinstance(s.plan, Denoiser)) for one, s in pairs]

    def _keep_shared_features(self, plan: Denoiser, piece: Piece) -> None:
        """Put back, in place, the spikes and bursts that other spectra show to be real."""
        owner, numbers, result = piece
        are_shared = partial(neighbours.shared, [s.rows for s in self.sources], owner, numbers)
        shared = neighbours.with_flanks(are_shared(result.spikes), result)
        if (rows := np.flatnonzero(shared.any(axis=1))).size:
            spikes, block = (
                (result.spikes & ~shared)[rows],
                self.sources[owner].rows.block(numbers[rows]),
            )
            block = replace(block, good=block.good & ~spikes)
            again = self.job(owner, block, plan.keeping_spikes())()
            again.findings["spikes"], result.problems[rows, Problem.RESTORED] = spikes.sum(1), 0
            result.put(rows, ALL, replace(again, usable=again.usable | spikes, spikes=spikes))
        if (shared := are_shared(result.bursts, neighbours.FOR_A_BURST)).any():
            shared = ndimage.maximum_filter1d(shared, 3) & result.measured
            result.noise.sigma[shared] = interpolate(result.noise.sigma, ~shared)[shared]
            result.flux[shared], result.error[shared] = (
                result.data[shared],
                result.noise.sigma[shared],
            )
            result.covariance[shared] = result.error[shared] ** 2


def each_alone(runner: Runner) -> None:
    """Denoise every spectrum by itself."""
    deque(runner.alone(), maxlen=0)


def with_serial_blas(function: Callable[..., R], *arguments: Any) -> R:
    """Call a function whose matrices are too small to gain from the threads of BLAS."""
    with serial_blas():
        return function(*arguments)


def _called(call: Callable[[], R]) -> R:
    return call()

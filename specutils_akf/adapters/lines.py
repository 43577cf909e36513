"""Find the lines and the continuum of each spectrum of a call."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ..methods.block import Denoised
from ..methods.default.method import Denoiser
from ..methods.lines.records import Catalogue
from ..numerics.arrays import Floats
from .given_continuum import continuum_of
from .line_columns import as_records
from .named_lines import NamedOptions, Requests
from .rows import Rows
from .runner import Runner, with_serial_blas

# One job fits at most this many spectra, so that few of a cube's results are held at once.
SPECTRA_PER_JOB = 16


class Fit(NamedTuple):
    """A spectrum's ``catalogue``, and its observed lines as the ``records`` of `as_records`."""

    catalogue: Catalogue
    records: np.ndarray


def catalogues(
    runner: Runner,
    false_alarms: float,
    profile: str,
    named: NamedOptions | None,
    continua: list[Rows] | None,
    *,
    with_curves: bool,
) -> Iterator[tuple[tuple[int, int], Fit]]:
    """Each spectrum's source and number there, with its fit.

    ``continua`` has the caller's own for each source. Without ``with_curves``, the catalogues hold
    neither curves nor lines, since the records have all that a table shows.
    """
    from ..methods.lines.decomposition import SearchOptions, decompose_spectrum  # it loads numba
    from ..methods.named.measuring import measure_named

    requests = [Requests(source, named, profile) for source in runner.sources] if named else None

    def fit(owner: int, number: int, result: Denoised) -> Callable[[], Catalogue]:
        source = runner.sources[owner]
        given = None if continua is None else continuum_of(continua[owner], number)
        assert isinstance(source.plan, Denoiser)
        options = SearchOptions(false_alarms, source.plan.tuning.keep, given, profile)
        axis: Floats = source.rows.coordinates
        if requests is None:
            return partial(decompose_spectrum, result, axis, options)
        request = requests[owner].of(number)
        return partial(measure_named, result, axis, options, request, with_curves=with_curves)

    def jobs() -> Iterator[tuple[tuple[int, list[int]], Callable[[], list[Fit]]]]:
        for owner, numbers, result in runner.alone(pace=0):
            count = -(-numbers.size // SPECTRA_PER_JOB) if named else numbers.size
            for rows in np.array_split(np.arange(numbers.size), count):
                own = numbers[rows].tolist()
                fits = [fit(owner, n, result.take([row])) for n, row in zip(own, rows, strict=True)]
                yield (owner, own), partial(with_serial_blas, _each, fits, with_curves)

    for (owner, numbers), found in runner.map(jobs()):
        runner.notices.advance(len(numbers))
        for number, one in zip(numbers, found, strict=True):
            yield (owner, number), one


def _each(fits: list[Callable[[], Catalogue]], with_curves: bool) -> list[Fit]:
    results = []
    for fit in fits:
        found = fit()
        records = as_records(found.lines)
        if not with_curves:
            none = np.zeros(0)
            found = found._replace(lines=[], continuum=none, continuum_error=none, model=none)
        results.append(Fit(found, records))
    return results

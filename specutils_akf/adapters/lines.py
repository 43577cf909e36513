"""Find the lines and the continuum of each spectrum of a call."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ..methods.lines.records import Catalogue, Names
from ..numerics.arrays import Floats
from .given_continuum import continuum_of
from .line_list import LineList
from .rows import Rows
from .runner import Runner, Source, with_serial_blas
from .wavelengths import angstroms, in_vacuum, medium_of


def catalogues(
    runner: Runner,
    false_alarms: float,
    at: LineList | None,
    redshift: Any,
    continua: list[Rows] | None,
) -> Iterator[tuple[tuple[int, int], Catalogue]]:
    """Each spectrum's source and number there, with its catalogue.

    The places ``at`` are in vacuum. ``redshift`` has one value, or one for each spectrum.
    ``continua`` has the caller's own for each source.
    """
    from ..methods.lines.decomposition import decomposed  # it loads numba

    rest = None if at is None else np.log(at.wavelengths)

    def calls() -> Iterator[tuple[tuple[int, int], Any]]:
        for owner, numbers, result in runner.alone(pace=0):
            source: Any = runner.sources[owner]
            for row, number in enumerate(numbers.tolist()):
                work = partial(
                    decomposed,
                    result.take([row]),
                    source.rows.coordinates,
                    false_alarms,
                    keep_spikes=source.plan.tuning.keep,
                    names=None if rest is None else _names(source, number, rest, redshift),
                    given=None if continua is None else continuum_of(continua[owner], number),
                )
                yield (owner, number), partial(with_serial_blas, work)

    for label, found in runner.map(calls()):
        runner.notices.advance(1)
        yield label, found


def _names(source: Source, number: int, rest: Floats, redshift: Any) -> Names:
    own = np.log(angstroms(source.axis, "the spectrum's", "Named lines"))
    try:
        z = np.broadcast_to(source.redshift if redshift is None else redshift, source.rows.shape)
    except ValueError:
        raise ValueError(
            f"redshift has shape {np.shape(redshift)}; give one value, or one for each spectrum, "
            f"in the shape {source.rows.shape}."
        ) from None
    return Names(
        pixels=in_vacuum(own, medium_of(source.meta)), wanted=rest + np.log1p(z.flat[number])
    )

"""A container with its noise measured, which can be observed again."""

from collections.abc import Iterator, Mapping
from copy import copy
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from specutils import SpectrumList

from ..methods.block import each_of
from ..methods.noise.model import NoiseModel
from ..methods.noise.shared import ENOUGH, SharedNoise, finest_noise
from ..numerics.gaps import interpolate
from .containers import Record, built
from .rows import Output, Rows
from .runner import Piece, Runner

# Fewer spectra than this show too little of what their noise has in common.
FEWEST_SHARING = 4


class _Noise(NamedTuple):
    """The noise of some spectra of an array, and which of them state errors that can be kept."""

    numbers: np.ndarray
    model: NoiseModel
    counts: np.ndarray
    stated: np.ndarray


class _Measured(NamedTuple):
    """The spectra of one array. ``expected`` is their result, but the input where that is masked.

    ``original`` has the input less its spikes, with the errors that were found.
    """

    rows: Rows
    original: Output
    expected: np.ndarray
    noise: list[_Noise]
    shared: SharedNoise | None


def is_denoised(container: Any) -> bool:
    """Whether any spectrum in a container is a result."""
    if isinstance(container, SpectrumList):
        return any(is_denoised(container[i]) for i in range(len(container)))
    meta = getattr(container, "meta", None)
    metas = meta if isinstance(meta, list | tuple) else [meta]
    return any(isinstance(one, Mapping) and "akf" in one for one in metas)


class Observation:
    """Runs the default method on a container, and keeps what it found of the noise."""

    def __init__(self, runner: Runner, container: Any) -> None:
        self._container, self._plans = container, [source.plan for source in runner.sources]
        pieces = groupby(runner.alone(), lambda piece: piece.owner)
        self._measured = [_measure(runner, owner, own) for owner, own in pieces]

    def with_found_errors(self) -> Any:
        """The input's own flux, with the errors that were found."""
        outputs = [
            one.original._replace(flux=np.array(one.rows.flux, one.original.flux.dtype))
            for one in self._measured
        ]
        return self._built(self._container, outputs, "propagate")

    def without_spikes(self) -> Any:
        """The input less its spikes, with its stated errors or else with those found."""
        return self._built(self._container, list(map(_with_stated, self._measured)), "propagate")

    def again(self, like: Any, seed: Any) -> Iterator[Any]:
        """Without end, new observations; ``like`` gives them all but their flux."""
        rng = np.random.default_rng(seed)
        while True:
            yield self._built(like, [_drawn(one, rng) for one in self._measured], "keep")

    def _built(self, like: Any, outputs: list[Output], uncertainty: str) -> Any:
        copies = (  # building overwrites these
            x._replace(flux=x.flux.copy("K"), error=copy(x.error), unusable=x.unusable.copy())
            for x in outputs
        )
        record = Record(None, {"uncertainty": uncertainty})
        return built(record, like, zip(self._plans, copies, strict=True))


def _measure(runner: Runner, owner: int, pieces: Iterator[Piece]) -> _Measured:
    rows, collector = runner.sources[owner].rows, runner.collectors[owner]
    original = np.array(rows.flux, collector.flux.dtype)
    present, noise, residuals = np.zeros(rows.shape, bool), [], list[Any]()
    for _, numbers, result in pieces:
        if not (found := result.measured.any(axis=1)).any():
            continue
        numbers, result, given = numbers[found], result.take(found), rows.block(numbers[found])
        sigma = interpolate(result.noise.sigma, result.noise.sigma > 0)
        stated = ~np.isnan(result.findings["noise_scale"]) & ~result.counts.astype(bool)
        noise.append(_Noise(numbers, NoiseModel(sigma, result.noise.colour), result.counts, stated))
        has_error = True if given.sigma is None else (given.sigma > 0) | ~stated[:, None]
        flux = np.where(
            result.spikes | (given.good & has_error & ~result.usable), result.flux, given.flux
        )
        original[rows.places(numbers)], present.flat[numbers] = flux, True
        collector.store(numbers, np.where(result.usable, result.flux, flux), sigma)
        if present.size >= FEWEST_SHARING:
            pulls = np.where(result.measured, flux - result.flux, 0) / sigma
            colour = noise[0].model[0].power(rows.pixels)
            residuals.append(np.float32(finest_noise(pulls, colour)[:, -ENOUGH:]))
    shared, output, present = None, collector.output(always_errors=True), present.squeeze()
    if present.sum() >= FEWEST_SHARING:
        sigmas = np.concatenate([np.median(one.model.sigma, axis=1) for one in noise])
        top = np.concatenate(residuals, dtype=float)
        shared = SharedNoise.measured(top, sigmas, present if present.ndim == 2 else None)
    return _Measured(rows, output._replace(flux=original), output.flux, noise, shared)


def _with_stated(one: _Measured) -> Output:
    """Errors of counts are those that were found, since those stated follow the noise."""
    changed = one.original.changed.copy()
    for noise in one.noise:
        changed.flat[noise.numbers] = ~noise.stated
    return one.original._replace(changed=changed)


def _drawn(one: _Measured, rng: np.random.Generator) -> Output:
    flux, sizes = one.expected.copy("K"), [noise.numbers.size for noise in one.noise]
    white: Any = rng.standard_normal((sum(sizes), one.rows.pixels), np.float32)
    if one.shared is not None:
        white = one.shared.coloured(white, least=0)
    for noise, own in zip(one.noise, np.split(white, np.cumsum(sizes, dtype=int)), strict=False):
        index = one.rows.places(noise.numbers)
        drawn = (expected := flux[index].astype(float)) + noise.model.shaped(own)
        for row, counts in each_of(noise.counts):
            drawn[row] = counts.observe(expected[row], rng)
        flux[index] = drawn
    return one.original._replace(flux=flux)

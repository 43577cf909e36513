"""Batches of prepared observations, with what the loss needs to know of each."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from specutils_akf.methods.default import poisson
from specutils_akf.methods.default.prepare import Prepared, prepare
from specutils_akf.numerics.arrays import Floats
from specutils_akf.numerics.gaps import interpolate

from . import spectra
from .draws import Draws, gaussian
from .pipelines import Observation, count_rate, observe, random_mask

# Padded lengths, and how often each is drawn. A batch has about `PIXELS` pixels in all.
LENGTHS = {64: 0.015, 128: 0.015, 320: 0.04, 640: 0.1, 1280: 0.15, 2048: 0.33, 4096: 0.35}
PIXELS = 16384
MOST_SPECTRA = 32
# The share of spectra that are a plain continuum with isolated lines.
SPARSE = 0.14
# An isolated line must keep its flux once a matched filter sees it at this many sigma.
STRONG = 6.5
# Errors in isolated lines count this much more. A plain mean square would erase weak ones.
IN_LINES = 10.0
# So do the lines of any spectrum, a little, since they are what it is observed for.
IN_FEATURES = 0.6


class Answers(NamedTuple):
    """Rows along the padded pixels, in the units of the prepared flux.

    ``sigma`` is the true size of the ``noise``, and ``worth`` weights each pixel's error. ``line``
    numbers the strong lines from one, over the pixels that each covers, and ``profile`` is the
    flux of all isolated lines.
    """

    truth: Any
    noise: Any
    sigma: Any
    spike: Any
    worth: Any
    line: Any
    profile: Any


def _clean(r: Draws, pixels: int, library: list[Floats]) -> tuple[Floats, list[spectra.Line]]:
    """Spectra cost more than noise, so a ``library`` of them is reused."""
    if r.chance(SPARSE):
        return spectra.sparse(r, pixels)
    if len(library) < 50 or r.chance(0.25):
        library.append(spectra.spectrum(r, 4608))
        del library[:-2000]
    whole = library[r.integers(len(library))][:: r.sign()]
    start = r.integers(whole.size - pixels + 1)
    part = whole[start : start + pixels]
    part = part / max(np.median(part), 0.02)
    if r.chance(0.08):  # a line that the end of the spectrum cuts through, or an edge effect
        edge = gaussian(np.arange(pixels), -r.random(), r.between(1, 4))[:: r.sign()]
        part = part * (1 + (r.between(0.1, 10) if r.chance(0.6) else -r.random()) * edge)
    return part, []


def observation(r: Draws, pixels: int, library: list[Floats]) -> Observation:
    """A fresh observation."""
    return observe(r, *_clean(r, pixels, library))


def example(r: Draws, seen: Observation) -> np.ndarray:
    """The rows of `Prepared`, then those of `Answers`."""
    keep = r.chance(0.25 if seen.spikes.any() else 0.04)
    truth = seen.truth + keep * seen.spikes
    flux = interpolate(seen.truth + seen.noise + seen.spikes, seen.good)
    stated = None if seen.stated is None else interpolate(seen.stated, seen.good)
    data, inside, unit, centre = prepare(flux, stated, seen.good, keep)

    # Pixels with next to no data would swamp the mean square of the rest.
    worth = np.minimum(6 * np.median(seen.actual) / seen.actual, 1) ** 2
    worth = np.maximum(worth, np.abs(truth) > 10 * seen.actual) * np.where(seen.good, 1, 0.02)
    line, shapes = np.zeros(flux.size), np.abs(seen.profiles)
    strong = np.linalg.norm(shapes * (seen.good / seen.actual), axis=1) > STRONG
    shapes /= shapes.max(axis=1, keepdims=True) + 1e-30
    for number, shape in enumerate(shapes[strong], 1):
        line[shape > 0.004] = number
    emphasis = np.sqrt(shapes.max(axis=0, initial=0))
    height = np.abs(seen.truth - ndimage.uniform_filter1d(seen.truth, 151))
    features = np.minimum(height / (2 * height.mean() + 1e-3 * np.median(seen.actual)), 1.5) ** 2
    spike = (np.abs(seen.spikes) > 3 * seen.actual) * (not keep)
    answers = np.zeros((len(Answers._fields), data.flux.size))
    answers[:, inside] = Answers(
        (truth - centre) / unit,
        seen.noise / unit,
        seen.actual / unit,
        spike,
        worth * (1 + IN_LINES * emphasis + IN_FEATURES * features),
        line * seen.good * (seen.spikes == 0),
        seen.profiles.sum(0) / unit,
    )
    return np.vstack([data, answers]).astype(np.float32)


def _unpadded(r: Draws, length: int) -> int:
    return length - r.integers(56 if length == 64 else 64 if length < 1000 else 128) * r.chance(0.6)


def poisson_batches(r: Draws, lengths: Draws) -> Iterator[np.ndarray]:
    """Batches of (spectrum, row, pixel), whose rows are counts, exposure and expected counts."""
    library: list[Floats] = []
    while True:
        length, batch = int(lengths.choice(list(LENGTHS), p=list(LENGTHS.values()))), []
        while len(batch) < min(PIXELS // length, MOST_SPECTRA):
            rate = count_rate(r, *_clean(r, _unpadded(r, length), library))
            rows, inside = poisson.padded(r.poisson(rate), random_mask(r, rate.size))
            if rows.shape[1] == length:
                batch.append(np.vstack([rows, np.pad(rate, (inside.start, length - inside.stop))]))
        yield np.array(batch, np.float32)


def gaussian_batches(r: Draws, lengths: Draws) -> Iterator[np.ndarray]:
    """Batches of (spectrum, row, pixel). Half of each is new, and half seen before in reverse."""
    library: list[np.ndarray] = []
    waiting: dict[int, list[np.ndarray]] = {length: [] for length in LENGTHS}
    while True:
        length = int(lengths.choice(list(LENGTHS), p=list(LENGTHS.values())))
        count, old = min(PIXELS // length, MOST_SPECTRA), waiting[length]
        batch = [old.pop(r.integers(len(old))) for _ in range(count // 2 * (len(old) > 400))]
        while len(batch) < count:
            rows = example(r, observation(r, _unpadded(r, length), library))
            # float32 holds no more, and beyond it the gains are one by construction.
            if rows.shape[1] == length and np.abs(rows[len(Prepared._fields)]).max() < 3e5:
                batch.append(rows)
                old.append(rows[:, ::-1])
        yield np.array(batch)

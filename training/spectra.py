"""Made-up spectra. No template, line list or observation goes into them."""

from typing import NamedTuple

import numpy as np
from scipy import signal

from specutils_akf.numerics.arrays import Floats

from .draws import Draws, broadened, gaussian, impulses

# Spectra are built on a grid this much finer, so that lines can be undersampled.
FINE = 2


class Line(NamedTuple):
    """An isolated line, whose height is in sigmas of the pixel at its centre."""

    centre: float
    fwhm: float
    height: float


def _continuum(r: Draws, n: int) -> Floats:
    span = n / FINE / 4000
    slope = r.normal(0, 0.7) * np.linspace(-span, span, n) * r.chance(0.75)
    shape = r.between(0.003, 0.4) * r.curve(n, FINE * r.between(300, 4000))
    if r.chance(0.2):  # ripples of a flat field, or blends too broad to be lines
        shape += r.between(0.003, 0.08) * r.curve(n, FINE * r.between(25, 300))
    return np.exp(slope + shape)


def _forest(r: Draws, n: int, lsf: float, per_element: float, depth: float) -> Floats:
    """The optical depth of so many lines to a resolution element."""
    count = r.poisson(n / lsf * per_element) + 1
    areas = r.lognormal(0, r.uniform(0.6, 2.0), count) * depth * lsf
    areas /= np.sqrt(max(6 * per_element, 1))
    width = max(lsf * r.between(0.15, 1.6), 2.0)
    lines = impulses(n, r.places(n, count, r.uniform(0, 0.7)), areas)
    trend = r.normal(0, 1.2) * np.linspace(-1, 1, n) * min(n / FINE / 4000, 1)
    envelope = np.exp(r.uniform(0, 0.9) * r.curve(n, FINE * r.between(150, 3000)) + trend)
    return np.maximum(broadened(lines, width, width * r.between(0.002, 0.25)), 0) * envelope


def _winged(r: Draws, n: int, lsf: float, count: int, widest: float) -> Floats:
    """The optical depth of strong lines, alone or in a series that converges."""
    x, tau = np.arange(n), np.zeros(n)
    width, depth, power = lsf * r.between(0.7, widest), r.between(0.08, 1.5), r.uniform(0.5, 1.5)
    series, limit, reach = r.chance(0.35), r.uniform(0, n), r.sign() * FINE * r.between(400, 4000)
    core = r.between(0.05, 0.7) * r.chance(0.5)
    for k in range(count):
        centre = limit + reach * 4 / (k + 2) ** 2 if series else r.uniform(0, n)
        own = width * r.lognormal(0, 0.2 if series else 0.6)
        profile = (1 + ((x - centre) / own) ** 2) ** -power + core * gaussian(x, centre, 2 * lsf)
        tau += depth * r.lognormal(0, 0.2 if series else 0.7) * profile
    return tau


def _bands(r: Draws, n: int, lsf: float) -> Floats:
    """The optical depth of molecular bands: sharp heads, and tails made of lines."""
    count = r.poisson(n / FINE / r.between(60, 1200)) + 1
    heads = impulses(n, r.places(n, count, 0.7), r.exponential(r.between(0.03, 0.6), count))
    tau = signal.lfilter([1], [1, -np.exp(-1 / (FINE * r.between(15, 400)))], heads)
    grain = broadened(r.normal(size=n), max(lsf * r.between(0.3, 1), 2))
    return tau[:: r.sign()] * np.exp(r.uniform(0, 0.6) * grain / grain.std())


def _absorbed(r: Draws, tau: Floats) -> Floats:
    tau, floor = np.maximum(tau, -0.5), r.uniform(0, 0.25) * r.chance(0.6)
    return floor + (1 - floor) * (np.exp(-tau) if r.chance(0.5) else 1 / (1 + tau))


def _cool(r: Draws, n: int, lsf: float) -> Floats:
    """Cool stars and old galaxies."""
    crowded = r.chance(0.8)
    per_element = r.between(0.15, 3) if crowded else r.between(0.004, 0.3)
    tau = _forest(r, n, lsf, per_element, r.between(0.035, 1.3 if crowded else 0.7))
    if r.chance(0.6):
        tau += _winged(r, n, lsf, r.poisson(n / FINE / 900), 15)
    if r.chance(0.25):
        tau += _bands(r, n, lsf)
    if r.chance(0.4):
        tau += r.between(0.004, 0.15) * r.power_law(n, r.uniform(0.2, 1.1))
    return _absorbed(r, tau)


def _hot(r: Draws, n: int, lsf: float) -> Floats:
    """Hot stars and white dwarfs: a few broad lines, and little else."""
    tau = _winged(r, n, lsf, r.integers(0, 11), 30)
    if r.chance(0.55):
        tau += _forest(r, n, lsf, r.between(0.002, 0.3), r.between(0.002, 0.08))
    return _absorbed(r, tau)


def _emission(r: Draws, n: int, lsf: float) -> Floats:
    """Narrow emission lines over many decades of strength, some in multiplets."""
    count = r.poisson(n / FINE / r.between(12, 1000)) + 1
    width = max(lsf * (r.between(0.1, 1) if r.chance(0.6) else r.between(1, 5)), 1.2)
    areas = r.lognormal(0, r.uniform(0.8, 2.4), count) * r.between(0.04, 8) * max(width, lsf)
    places = r.places(n, count, r.uniform(0, 1.2))
    twins = r.random(count) < 0.3
    places = np.r_[places, places[twins] + lsf * r.normal(0, 8, twins.sum())]
    lines = impulses(n, places, np.r_[areas, areas[twins] * r.uniform(0.2, 1, twins.sum())])
    flux = broadened(lines, width, width * r.between(0.003, 0.2) * r.chance(0.3))
    if r.chance(0.35):  # an outflow, or a broad base
        base = r.between(2, 8) * max(width, lsf)
        flux += r.between(0.03, 1) * np.roll(broadened(lines, base), int(r.normal(0, base / 4)))
    return np.maximum(flux, 0)


def _nebula(r: Draws, n: int, lsf: float) -> Floats:
    stars = _cool(r, n, lsf) ** r.between(0.1, 1) if r.chance(0.55) else 1
    return stars + _emission(r, n, lsf)


def _quasar(r: Draws, n: int, lsf: float) -> Floats:
    """Quasars and supernovae: broad emission, perhaps with troughs and a forest on one side."""
    x, flux = np.arange(n), np.ones(n)
    width, troughs = FINE * r.between(8, 120), r.chance(0.2)
    for _ in range(r.poisson(n / FINE / 450) + 1):
        offset = (x - r.uniform(0, n)) / (width * r.lognormal(0, 0.5))
        flux += r.between(0.03, 3) * (1 + offset**2) ** -r.uniform(0.8, 3)
        if troughs:
            flux *= 1 - r.uniform(0, 0.8) * gaussian(offset, -1.5, 1.5)
    if r.chance(0.6):
        side = (x < r.uniform(0.05, 0.7) * n)[:: r.sign()] + r.between(0.003, 0.1)
        flux *= np.exp(-side * _forest(r, n, lsf, r.between(0.05, 1.5), r.between(0.02, 1)))
    if r.chance(0.5):
        flux *= 1 + r.between(0.002, 0.04) * r.power_law(n, r.uniform(0, 0.9))
    return np.maximum(flux, 0)


def _artificial(r: Draws, n: int, lsf: float) -> Floats:
    """What instruments and radio sources add: steps, fringes, combs and flat-topped lines."""
    x, kind = np.arange(n), r.integers(8)
    period = FINE * r.between(2.2, 30 if r.chance(0.5) else 300)
    phase = x / period * (1 + r.normal(0, 0.1) * r.chance(0.5) * x / n) + r.random()
    if kind == 0:
        count = int(r.between(1, 30))
        shape = np.cumsum(impulses(n, r.uniform(0, n, count), r.normal(size=count)))
    elif kind == 1:
        shape = np.sin(2 * np.pi * phase) * (1 + r.uniform(0, 0.5) * r.curve(n, 1500))
    elif kind == 2:
        spacing = max(period, lsf * r.uniform(2, 5))
        shape = r.sign() * gaussian((x + r.uniform(0, n)) % spacing, spacing / 2, lsf)
    elif kind == 3:
        offset = (x - r.uniform(0, n)) / period
        shape = r.sign(0.8) * (np.abs(offset) < 1) * (1 + r.uniform(-1, 1) * offset**2)
    elif kind == 4:  # any repeating waveform
        knots = np.sort(r.random(r.integers(2, 7)))
        shape = np.interp(phase, knots, r.normal(size=knots.size), period=1)
    elif kind == 5:  # an arc lamp, whose lines are alike but not evenly spaced
        places = np.cumsum(max(period, 2 * lsf) * r.uniform(0.6, 1.4, n // 4))
        shape = r.sign(0.7) * broadened(impulses(n, places, r.uniform(0.6, 1, n // 4)), lsf)
    elif kind == 6:  # fringes whose period changes severalfold
        shape = np.sin(2 * np.pi * np.cumsum(np.exp(-np.abs(r.curve(n, 3000)))) / period)
    else:
        shape = r.power_law(n, r.uniform(0.6, 2))
    flux = 1 + r.between(0.1, 1) * shape / (np.abs(shape).max() + 1e-9)
    return flux * (_cool(r, n, lsf) if r.chance(0.25) else 1)


def _symmetric(r: Draws, n: int, lsf: float) -> Floats:
    """Structure that leans neither up nor down: a Gaussian process, or lines of both signs."""
    if r.chance(0.7):
        shape = broadened(r.normal(size=n), lsf * r.between(1, 12))
    else:
        count = r.poisson(n / lsf * r.between(0.01, 1)) + 2
        areas = r.lognormal(0, r.uniform(0.3, 1.3), count) * r.choice([-1, 1], count)
        shape = broadened(impulses(n, r.places(n, count, 0.5), areas), lsf * r.between(0.7, 4))
    return 1 + r.between(0.03, 1) * shape / (np.abs(shape).max() + 1e-9)


KINDS = {
    _cool: 0.58, _hot: 0.08, _nebula: 0.13, _quasar: 0.085, _artificial: 0.085, _symmetric: 0.04
}  # fmt: skip


def spectrum(r: Draws, pixels: int) -> Floats:
    """A spectrum that is nowhere negative, with a typical flux of one."""
    n = FINE * pixels
    kind = list(KINDS)[r.choice(len(KINDS), p=list(KINDS.values()))]
    lsf = FINE * (r.between(1.9, 5.5) if r.chance(0.62) else r.between(4, 30))
    if r.chance({_nebula: 0.25, _artificial: 0.4}.get(kind, 0.05)):
        lsf = FINE * r.between(0.9, 2)
    if kind is _cool and r.chance(0.14):  # barely sampled, so that its lines resemble noise
        lsf = FINE * r.between(1.4, 2.8)
    flux = kind(r, n, lsf) * _continuum(r, n)
    if kind is _cool and r.chance(0.06):
        flux += _emission(r, n, lsf)
    if kind in (_cool, _nebula) and r.chance(0.05):  # a difference, with lines of both signs
        flux = flux - (np.roll(flux, int(lsf)) if r.chance(0.5) else kind(r, n, lsf))
        flux = flux - flux.min()
    if r.chance(0.05):  # a blaze, a filter's edge or a telluric band takes it down to nothing
        flux /= 1 + np.exp(r.between(1, 10) * (r.curve(n, FINE * r.between(150, 2000)) - 0.7))
    flux = np.maximum(broadened(flux, lsf, lsf * r.between(0.003, 0.1) * r.chance(0.15)), 0)
    flux = flux[::FINE]
    if kind is _artificial and r.chance(0.25):  # a model, with edges that no instrument blurred
        flux = kind(r, n, lsf)[::FINE].clip(0)
    if r.chance(0.05):  # a model published on a coarser grid
        knots = np.arange(0, pixels, r.uniform(1.2, 5))
        flux = np.interp(np.arange(pixels), knots, np.interp(knots, np.arange(pixels), flux))
    return flux / max(np.median(flux), 1e-4 * flux.max(), 1e-12)


def sparse(r: Draws, pixels: int) -> tuple[Floats, list[Line]]:
    """A plain continuum, and lines to be put on it once the noise is known."""
    flux = np.ones(pixels) if r.chance(0.6) else _continuum(r, FINE * pixels)[::FINE]
    if r.chance(0.3):
        flux = flux * np.exp(r.between(0.005, 0.1) * r.curve(pixels, r.between(10, 200)))
    count = 0 if r.chance(0.2) else 1 + r.poisson(pixels / r.between(150, 6000))
    fwhm = r.between(2, 8) if r.chance(0.75) else r.between(6, 30)
    typical = r.between(1, 25) if r.chance(0.8) else r.between(20, 1000)
    spread, emitting = r.uniform(0.3, 1.3), r.choice([0, 0.5, 1], p=[0.4, 0.15, 0.45])
    heights = typical * r.lognormal(0, spread, count)
    if count and r.chance(0.5):  # where there are strong lines, there are more weak ones
        heights = np.r_[heights, r.lognormal(0, 0.6, r.poisson(pixels / r.between(100, 800)))]
    lines = [
        Line(
            r.uniform(0, pixels),
            max(fwhm * r.lognormal(0, 0.1), 2),
            r.sign(emitting) * height,
        )
        for height in heights
    ]
    return flux / np.median(flux), lines

"""Made-up observations: the noise, errors and masks that reduction pipelines deliver."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from specutils_akf.numerics.arrays import Bools, Floats

from .draws import Draws, broadened, gaussian, impulses
from .spectra import Line


class Observation(NamedTuple):
    """``noise`` leaves out the ``spikes``. ``profiles`` has a row for each isolated line."""

    truth: Floats
    noise: Floats
    spikes: Floats
    actual: Floats
    stated: Floats | None
    good: Bools
    profiles: Floats
    needs_errors: bool = False


class Arm(NamedTuple):
    """What resampling does to a signal, the noise that it leaves, and its stated error.

    Noise that ``needs_errors`` is so smooth that nothing else tells it from a signal.
    """

    resample: Callable[[Floats], Floats]
    noise: Floats
    stated: float
    needs_errors: bool = False


def _regridded(r: Draws, n: int) -> Arm:
    """One or several exposures, interpolated to new pixels at a phase that drifts."""
    ratio = r.uniform(0.9, 1.15) if r.chance(0.3) else r.between(1.05, 2.1)
    ratio *= r.between(1, 2) if r.chance(0.04) else 1
    drift, order = r.uniform(-0.12, 0.12) * r.chance(0.8), r.choice([1, 3], p=[0.58, 0.42])
    x = np.arange(n)
    at = np.cumsum(np.linspace(1 - drift, 1 + drift, n)) / ratio + 3 + r.random()
    native = np.arange(int(at[-1]) + 6)

    def regrid(values: Floats, shift: float = 0.0) -> Floats:
        if order == 1:
            return np.interp(at + shift, native, values)
        return ndimage.map_coordinates(values, [at + shift], order=3, mode="nearest")

    shifts = [0.0] if r.chance(0.7) else r.random(3)
    noise = sum(regrid(r.normal(size=native.size), s) for s in shifts) / np.sqrt(len(shifts))
    stated = r.choice([1, noise.std(), np.sqrt(ratio)], p=[0.6, 0.3, 0.1])
    return Arm(lambda flux: regrid(np.interp(np.interp(native, at, x), x, flux)), noise, stated)


def _filtered(r: Draws, n: int) -> Arm:
    """Noise that has been smoothed, or now and then sharpened."""
    a, lags = r.random(), np.arange(-12, 13)
    kernel = [
        np.array([1, a]),
        np.array([0.75 * a, 1, 0.75 * a]),
        np.array([0.5, 1, 0.5]),
        gaussian(lags, r.random(), 1.2 + 2.4 * a**3),
        (0.62 * a) ** np.arange(16),
        np.ones(r.choice([2, 2, 3, 3, 4])),
        (lags == 0) + 0.2 * a * np.exp(-np.abs(lags) / r.uniform(1, 4)),
        np.array([-0.15 * a, 1, -0.15 * a]),
    ][r.choice(8, p=[0.15, 0.25, 0.12, 0.22, 0.12, 0.05, 0.06, 0.03])]
    kernel = kernel / np.linalg.norm(kernel)
    noise = np.convolve(r.normal(size=n + kernel.size - 1), kernel, "valid")
    return Arm(lambda flux: flux, noise, kernel.sum() if r.chance(0.27) else 1)


def _smoothed(r: Draws, n: int) -> Arm:
    """A spectrum that someone has smoothed already, with its errors propagated or left alone."""
    width, fwhm = 2 * int(r.between(1.5, 15)) + 1, r.between(2.5, 13)
    kind = r.choice(4, p=[0.45, 0.35, 0.1, 0.1])
    kernel = [
        np.ones(width - r.chance(0.2)),
        gaussian(np.arange(-25, 26), 0, fwhm),
        signal.savgol_coeffs(width + 4, 2),
        np.hanning(width + 2),
    ][kind]
    size = np.linalg.norm(kernel)
    noise = np.convolve(r.normal(size=n + kernel.size - 1), kernel / size, "valid")
    blur = kernel / kernel.sum() if r.chance(0.6) else np.ones(1)
    return Arm(
        lambda flux: ndimage.convolve1d(flux, blur),
        noise,
        kernel.sum() / size if r.chance(0.35) else 1,
        needs_errors=(kind == 1 and fwhm > 4) or (kind == 3 and width > 7),
    )


def _referenced(r: Draws, n: int) -> Arm:
    """A smoothed reference or background was subtracted, which leaves broad noise of its own."""
    broad = ndimage.uniform_filter1d(r.normal(size=n), int(r.between(3, 50)))
    noise = r.normal(size=n) + r.between(0.5, 1.5) * broad
    left = r.chance(0.4)  # most often, the continuum goes with the reference
    return Arm(lambda flux: left * flux, noise / noise.std(), 1)


def _arm(r: Draws, n: int) -> Arm:
    if r.chance(0.095):
        return _smoothed(r, n) if r.chance(0.7) else _referenced(r, n)
    kind = r.random()
    if kind < 0.38:
        return Arm(lambda flux: flux, r.normal(size=n), 1)
    arm = _regridded(r, n) if kind < 0.72 else _filtered(r, n)
    if r.chance(0.15):  # the correlation drifts
        share = 0.4 + 0.4 * np.tanh(r.curve(n, r.between(300, 3000)))
        white = arm.noise.std() * r.normal(size=n)
        arm = arm._replace(noise=np.sqrt(1 - share) * arm.noise + np.sqrt(share) * white)
    return arm


def _sky(r: Draws, n: int, lines: list[Line]) -> Floats:
    """The variance that sky lines add, over that between them."""
    count = r.poisson(n * r.between(0.002, 0.08))
    places = r.places(n, count, r.uniform(0, 1.5))
    if r.chance(0.4):
        places = (places / 2 + r.choice([0, n / 2]))[: count // 2 + 1]
    under = [line.centre + r.normal(0, 0.8) for line in lines if r.chance(0.4)]
    places = np.r_[places[: count * r.chance(0.7 if lines else 1)], under]
    areas = r.lognormal(r.uniform(1, 3.5), r.uniform(0.5, 1.3), places.size)
    sky = impulses(n, places, areas)
    return np.maximum(broadened(sky, r.uniform(2, 5)) if r.chance(0.9) else sky, 0)


def _sky_residual(r: Draws, sky: Floats, noise: Floats) -> Floats:
    """What a sky of the wrong level, position or width leaves behind, in sigmas."""
    strength = sky / np.sqrt(1 + sky)
    strength = strength / (1 + strength / r.between(1.5, 6))
    level = r.normal(0, 0.6) + r.uniform(0, 0.5) * r.curve(sky.size, r.between(8, 500))
    shift = r.normal(0, 0.6) * r.chance(0.5) * np.gradient(strength)
    return level * strength + shift + r.uniform(0, 0.5) * noise * sky / (sky + 3)


def _soaring(r: Draws, n: int) -> Floats:
    """A factor on sigma where the throughput runs out: at the ends, or at a join."""
    x, factor = np.arange(n), np.ones(n)
    wild = r.chance(0.25)
    height, reach = r.between(1, 30), r.between(10, 200)
    for place in (0, n, r.uniform(0, n)):
        if r.chance(0.75 if place in (0, n) else 0.35):
            distance = np.abs(x - place) / reach
            if wild:
                factor *= r.between(10, 1e6) ** np.clip(r.between(1, 5) * (1 - 2 * distance), 0, 1)
            else:
                factor += height * r.between(0.3, 1) * np.exp(-distance)
    return np.minimum(factor, 1e6)


def random_mask(r: Draws, n: int) -> Bools:
    """Which pixels are usable."""
    bad = np.zeros(n, bool)
    if r.chance(0.35):
        bad = r.random(n) < (r.between(0.0005, 0.03) if r.chance(0.84) else r.uniform(0.05, 0.85))
        for start in r.integers(0, n, r.poisson(n / 700)):
            bad[start : start + int(r.between(2, 14 if r.chance(0.7) else 64))] = True
    return ~bad if np.count_nonzero(~bad) >= 8 else np.ones(n, bool)


def _spikes(r: Draws, n: int) -> Floats:
    """Cosmic rays and bad pixels, in sigmas; a few take two pixels."""
    spikes = np.zeros(n)
    if r.chance(0.22):
        # At an end, a spike could not be told from the wing of a line.
        places = r.integers(2, n - 2, 1 + r.poisson(n / r.between(200, 8000)))
        heights = 3.5 + r.lognormal(r.uniform(0, 4), 1, places.size)
        heights *= np.where(r.random(places.size) < 0.8, 1, -1)
        second = (r.random(places.size) < 0.2) * r.random(places.size) ** 2
        spikes[places + r.choice([-1, 1], places.size)] = second * heights
        spikes[places] = heights
    return spikes


def _profiles(lines: list[Line], sigma: Floats) -> Floats:
    x = np.arange(sigma.size)
    rows = [h * sigma[int(centre)] * gaussian(x, centre, fwhm) for centre, fwhm, h in lines]
    return np.reshape(rows, (len(lines), sigma.size))


def _counted(r: Draws, truth: Floats, lines: list[Line], snr: float) -> Observation:
    """Photon counts, with errors taken from the counts themselves."""
    n, gain = truth.size, snr**2
    background = np.zeros(n)
    if r.chance(0.25):
        background += gain * r.between(0.05, 5) * r.chance(0.6) + gain * _sky(r, n, lines)
    profiles = _profiles(lines, np.sqrt(truth * gain + background) / gain)
    profiles = profiles * np.minimum(1, 0.95 * truth.min() / (1e-9 - profiles.min(1)))[:, None] ** (
        profiles.sum(1, keepdims=True) < 0
    )
    truth = np.maximum(truth + profiles.sum(0), 0)
    expected = np.minimum(truth * gain + background, 1e15)
    counts = r.poisson(expected)
    variance = [counts + 1.0, np.maximum(counts, 1.0), (1 + np.sqrt(counts + 0.75)) ** 2]
    stated = [*variance, expected + 0.01][r.choice(4, p=[0.55, 0.25, 0.08, 0.12])]
    noise, actual = (counts - expected) / gain, np.sqrt(expected + 0.01) / gain
    spikes = _spikes(r, n) * actual * (gain > 4) * r.chance(0.4)
    return Observation(
        truth, noise, spikes, actual, np.sqrt(stated) / gain, random_mask(r, n), profiles
    )


def count_rate(r: Draws, clean: Floats, lines: list[Line]) -> Floats:
    """The expected counts in each pixel of a faint source, with a background and a throughput."""
    n, mean = clean.size, r.between(0.03, 6) if r.chance(0.85) else r.between(0.003, 30)
    rate = mean * clean / max(clean.mean(), 1e-6)
    rate = np.maximum(rate + _profiles(lines, np.sqrt(rate + 0.02)).sum(0), 0)
    if r.chance(0.4):
        rate = rate * np.exp(r.uniform(0, 1) * r.curve(n, r.between(500, 4000)))
    return np.minimum(rate + mean * r.between(0.02, 2) * r.chance(0.3), 1e5)


def _reduced(r: Draws, clean: Floats, lines: list[Line], snr: float) -> Observation:
    """Gaussian noise, or nearly, through one to three arms of a pipeline."""
    n, x = clean.size, np.arange(clean.size)
    arm = _arm(r, n)
    truth, noise, claimed, sigma = arm.resample(clean), arm.noise, np.full(n, 1.0 * arm.stated), 1
    needs_errors = arm.needs_errors
    for _ in range(r.choice(3, p=[0.8, 0.16, 0.04])):
        arm, part = _arm(r, n), (x < r.uniform(0.1, 0.9) * n)[:: r.sign()]
        truth, noise = np.where(part, arm.resample(clean), truth), np.where(part, arm.noise, noise)
        claimed = np.where(
            part, arm.stated * r.lognormal(0, 0.2 if r.chance(0.8) else 0.7), claimed
        )
        sigma = sigma * np.where(part, r.between(0.3, 3.3), 1)
        needs_errors |= arm.needs_errors
    variance = np.ones(n)
    if r.chance(0.42):
        floor = r.between(0.02, 0.9) if r.chance(0.85) else r.between(1e-5, 0.02)
        variance = floor + (1 - floor) * np.abs(truth) ** (1 if r.chance(0.9) else 2)
    sky = _sky(r, n, lines) if r.chance(0.42) else np.zeros(n)
    if r.chance(0.5):
        sigma = sigma * np.exp(r.uniform(0, 0.5) * r.curve(n, r.between(250, 3000)))
    sigma = sigma * np.sqrt(variance + sky)
    sigma = sigma / (np.median(sigma) * snr)
    if r.chance(0.05):  # saturated bands: the noise goes with the flux, or soars once divided out
        bands = np.maximum(r.curve(n, r.between(40, 500)) - r.uniform(0, 1.2), 0)
        passed = np.exp(-r.between(3, 40) * bands**2) + r.between(1e-3, 0.05)
        if r.chance(0.5):
            truth, sigma = truth * passed, sigma * passed ** r.uniform(0.5, 1)
        else:
            sigma = sigma / passed ** r.uniform(0.4, 0.8)
    if r.chance(0.28):
        factor = _soaring(r, n)
        sigma = sigma * factor
        if r.chance(0.25) and factor.max() < 1e4:  # a stray signal is divided by it as well
            truth = truth + r.normal(0, 3) / snr * (factor - 1)
    profiles = _profiles(lines, np.minimum(sigma, 10 * np.median(sigma)))
    if lines and r.chance(0.3):  # their own photon noise
        sigma = np.sqrt(sigma**2 + np.maximum(profiles.sum(0), 0) * sigma * r.between(0.02, 0.5))

    actual = sigma * noise.std()
    if sky.any() and r.chance(0.45):
        residual = _sky_residual(r, sky, noise)
        noise, actual = noise + residual, np.hypot(actual, sigma * residual)
    if r.chance(0.15):  # the sky's continuum was subtracted a little wrongly
        broad = r.power_law(n, r.uniform(0.4, 1)) * (sigma / np.median(sigma)).clip(0.5, 2)
        noise = noise + r.between(0.04, 0.27) * broad
    if r.chance(0.15):  # heavy tails
        noise = noise * np.exp(r.uniform(0.1, 0.35) * r.normal(size=n) - 0.05)
    stated = sigma * claimed
    if r.chance(0.35):
        stated = stated * (r.lognormal(0, 0.17) if r.chance(0.7) else r.between(0.25, 6))
    if r.chance(0.12):
        stated = stated * np.exp(r.uniform(0, 0.25) * r.curve(n, r.between(300, 3000)))
    if r.chance(0.15):  # errors are measured too, and may follow the noise
        stated = stated * np.exp(r.between(0.01, 0.15) * (noise if r.chance(0.5) else noise[::-1]))
    if r.chance(0.1):  # or they come from the counts, after these were resampled
        stated = stated * np.sqrt(np.maximum(1 + r.between(0.05, 0.8) * noise, 0.15))
    if r.chance(0.04):  # a huge error, in place of a flag
        stated = stated * np.where(r.random(n) < r.between(0.002, 0.03), r.between(1e3, 1e8), 1)
    if r.chance(0.03):
        stated = np.full(n, np.median(stated))
    if r.chance(0.22):  # the continuum was subtracted, and then either sign is as likely
        level = ndimage.gaussian_filter1d(truth, 60) if r.chance(0.2) else np.median(truth)
        truth = (truth - level * r.choice([1, 1, r.uniform(-3, 3)])) * r.sign(0.7)
    spikes, good = _spikes(r, n) * actual, random_mask(r, n)
    truth = truth + profiles.sum(0)
    return Observation(truth, sigma * noise, spikes, actual, stated, good, profiles, needs_errors)


def observe(r: Draws, truth: Floats, lines: list[Line]) -> Observation:
    """Observe a spectrum whose typical flux is one, with isolated ``lines`` put on it."""
    snr = r.between(1.8, 80) if r.chance(0.8) else r.between(0.3, 1500)
    if r.chance(0.25):
        seen = _counted(r, truth, lines, snr * (0.5 if snr < 0.5 else 1))
    else:
        seen = _reduced(r, truth, lines, snr * (1e3 if r.chance(0.015) else 1))
    if r.chance(0.015):  # a part with no data, filled with zeros and not masked
        live = (np.arange(truth.size) > r.uniform(0, 0.7) * truth.size)[:: r.sign()]
        seen = seen._replace(**{k: getattr(seen, k) * live for k in ("truth", "noise", "spikes")})
        seen = seen._replace(profiles=seen.profiles[:0])
    # Without errors, nothing could be asked of pixels that are a thousand times too noisy.
    if (
        r.chance(0.45)
        and not seen.needs_errors
        and seen.actual.max() < 300 * np.median(seen.actual)
    ):
        return seen._replace(stated=None)
    return seen

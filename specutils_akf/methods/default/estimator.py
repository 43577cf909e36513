"""The estimator itself, written once for numpy, which runs it, and for torch, which trains it.

A coefficient z of a wavelet band is a true value plus noise of variance R. Its prediction has
variance Q, and the Kalman update keeps the share K = Q / (Q + R) of its departure from that
prediction. One network reads the noise and gives R; a second gives Q. Every step from the
input flux to the output is a weighted mean or a gain between zero and one.

Arrays are (..., row, pixel), and a single quantity has one row.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from .bands import MAX_LEVELS, SHARP_MOMENTS, Group, groups, local_mean
from .prepare import BLOCK, Prepared

# From this level on, the prediction is that of the strong lines, and below it zero. A narrow
# line is lost in the noise of a coarse level, which would shave its flux.
PREDICTED_FROM = 3
# The continuum under such lines is a mean over about so many pixels each way.
CONTINUUM = 12.0
# Whatever the network says, a coefficient of this many sigma is half kept, and a pixel of
# this many sigma starts to regain its weight.
CERTAIN_COEFFICIENT = 8.0
CERTAIN_PIXEL = 4.0
# The odds of a pixel of full weight being replaced, before the network has spoken.
DOUBT = 0.03

Network = Callable[[Sequence[Any], Sequence[Any] | None], tuple[list[Any], list[Any]]]


class Backend(NamedTuple):
    """What the estimator needs of an array library. The cosine transforms are orthonormal.

    ``like`` converts a numpy constant to the type of an array, ``rows`` joins arrays, ``pool``
    and ``repeat`` lower and raise their rate, and ``fixed`` stops gradients.
    """

    exp: Callable[[Any], Any]
    log: Callable[[Any], Any]
    asinh: Callable[[Any], Any]
    sigmoid: Callable[[Any], Any]
    dct: Callable[[Any], Any]
    idct: Callable[[Any], Any]
    like: Callable[[Any, Any], Any]
    rows: Callable[[Sequence[Any]], Any]
    pool: Callable[[Any, int], Any]
    repeat: Callable[[Any, int], Any]
    fixed: Callable[[Any], Any]


class Reading(NamedTuple):
    """What the first network finds.

    For each pixel: its ``weight``, the ``flux`` with that applied, and the log odds that it is
    in a strong ``line`` or is a ``spike``. For each block: the logarithm of the ``noise`` over
    the prepared sigma, and of sqrt(R) over that of white noise, in each ``band`` of the finest
    group and then in all coarser ones.
    """

    weight: Any
    flux: Any
    line: Any
    spike: Any
    noise: Any
    band: Any
    hidden: list[Any]


class Result(NamedTuple):
    """What to subtract from the flux, and the logarithm of the result's error.

    ``cut`` is 1 - K for each group, and ``lines`` the flux of the strong lines.
    """

    removed: Any
    log_error: Any
    cut: list[Any]
    lines: Any
    reading: Reading


def _row(array: Any, start: int, stop: int | None = None) -> Any:
    return array[..., start : start + 1 if stop is None else stop, :]


def analyse(xp: Backend, cosines: Any, group: Group, rows: slice = slice(None)) -> Any:
    """The coefficients of some bands of a group, from a spectrum's cosine transform."""
    response = xp.like(group.response[rows], cosines)
    return xp.idct(cosines[..., : response.shape[-1]] * response)


def _features(xp: Backend, z: Any) -> list[Any]:
    signed = xp.asinh(z * 0.5)
    return [signed, abs(signed)]


def read_noise(xp: Backend, network: Network, data: Prepared) -> Reading:
    """Run the first network, and weight the pixels as it says."""
    mean = 0.5 * (data.near + data.far)
    start = mean + data.weight * (data.flux - mean)
    cosines, scores = xp.dct(start), []
    for group in groups(start.shape[-1]):
        sharp = slice(group.sharp)
        z = analyse(xp, cosines, group, sharp) / xp.like(group.noise[sharp], start)
        scores.append(z / xp.pool(data.base, group.stride))
    inputs = [_features(xp, z) for z in scores]
    inputs[2].append(0.3 * xp.log(xp.pool(scores[0] * scores[0], BLOCK) + 1e-6))
    surprise = xp.rows([data.flux - data.near, data.flux - data.far]) * (data.good / data.sigma)
    excess = xp.log(data.sigma / data.base).clip(-3, 12)
    inputs[0] += [xp.asinh(0.5 * surprise), xp.asinh(2 * excess), 1 - data.good]
    heights = xp.pool(xp.rows([start, start - data.zero]) / data.base, 4)
    inputs[1] += [0.4 * xp.asinh(0.5 * heights), data.padding[..., ::4]]
    context = [data.seen, data.floor, data.blind, data.keep, 0.5 * xp.log(data.base).clip(-6, 6)]
    for features, stride in zip(inputs[1:], (4, 16, 64), strict=True):
        features += [row[..., stride // 2 :: stride] for row in context]
    (pixel, block), hidden = network([xp.rows(features) for features in inputs], None)

    mean = data.near + xp.sigmoid(_row(pixel, 0)) * (data.far - data.near)
    certain = ((_row(surprise, 1) / CERTAIN_PIXEL) ** 2).clip(0, 1e12)
    odds = (1 + certain * certain) / (1 / (data.weight + 1e-30) - 1 + DOUBT)
    weight = xp.sigmoid(2 * _row(pixel, 1) + xp.log(odds)) * data.good
    return Reading(
        weight=weight,
        flux=mean + weight * (data.flux - mean),
        line=3 * _row(pixel, 2) - 3,
        spike=3 * _row(pixel, 3) - 6,
        noise=_row(block, 0).clip(-8, 4),
        band=block[..., 1:, :].clip(-8, 4),
        hidden=hidden,
    )


def _without_lines(xp: Backend, reading: Reading) -> tuple[Any, Any]:
    """The flux with the continuum in place of its strong lines, and where those are."""
    free = xp.sigmoid(-reading.line)
    weight = free * free + 1e-7
    response = xp.like(local_mean(free.shape[-1], CONTINUUM), free)
    sums = xp.idct(xp.dct(xp.rows([weight * reading.flux, weight])) * response)
    continuum = _row(sums, 0) / (abs(_row(sums, 1)) + 1e-5)
    return continuum + free * (reading.flux - continuum), 1 - free


def estimate(
    xp: Backend,
    networks: Sequence[Network],
    data: Prepared,
    moments: int = SHARP_MOMENTS,
    levels: int = MAX_LEVELS,
) -> Result:
    """Denoise. Each family of bands gives an estimate, and the result lies between the two."""
    reading = read_noise(xp, networks[0], data)
    rest, lines = _without_lines(xp, reading)
    both = xp.dct(xp.rows([reading.flux, rest]))
    bank = groups(rest.shape[-1], moments)
    noise = xp.exp(xp.fixed(reading.band))
    coarse = noise[..., -1:, :] * xp.pool(data.base, BLOCK)

    innovations, scores, inputs = [], [], []
    for group in bank:
        if group.stride == 1:
            choice = (group.levels >= PREDICTED_FROM).astype(int)
            innovation = analyse(xp, both[..., choice, :], group)
            sigma = xp.repeat(noise[..., :-1, :], BLOCK) * data.base
        else:
            innovation = analyse(xp, _row(both, 1), group)
            change = xp.repeat if group.stride < BLOCK else xp.pool
            sigma = change(coarse, max(BLOCK // group.stride, group.stride // BLOCK))
        innovations.append(innovation)
        scores.append(innovation / (sigma * xp.like(group.noise, rest)))
        inputs.append(_features(xp, scores[-1]))
    inputs[0] += [2 - 2 * reading.weight, 2 * lines]
    inputs[2] += [xp.fixed(reading.band)]
    outputs, _ = networks[1]([xp.rows(features) for features in inputs], reading.hidden)

    cuts, removed = [], None
    for group, innovation, z, output in zip(bank, innovations, scores, outputs, strict=True):
        square = (z * z).clip(0, 1e8)
        certain = square * CERTAIN_COEFFICIENT**-2
        learned = xp.exp(2 * _row(output, 0, group.levels.size).clip(-7, 7))
        Q_over_R = learned * (1 + 0.25 * square) + certain * certain * certain
        cuts.append(1 / (1 + Q_over_R))
        response = xp.like(group.response * (group.levels < levels)[:, None], rest)
        waste = xp.dct(cuts[-1] * innovation) * response
        families = waste[..., : group.sharp, :], waste[..., group.sharp :, :]
        total = xp.rows([family.sum(-2)[..., None, :] for family in families])
        if removed is None:
            removed = total
        else:
            removed[..., : total.shape[-1]] += total
    removed = xp.idct(removed)
    sharp, short = _row(removed, 0), _row(removed, 1)
    blend = xp.sigmoid(outputs[0][..., -2:-1, :])
    # A pixel that keeps its weight keeps its own error as the scale of the result's.
    kept = xp.fixed(reading.weight) * data.sigma
    scale = 0.5 * xp.log(data.base * data.base + kept * kept)
    log_error = outputs[0][..., -1:, :] + scale + xp.repeat(xp.fixed(reading.noise), BLOCK) - 1
    total = (data.flux - reading.flux) + short + blend * (sharp - short)
    return Result(total, log_error, cuts, reading.flux - rest, reading)

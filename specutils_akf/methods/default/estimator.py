"""The estimator for noise that is nearly Gaussian, written once for numpy and for torch.

A coefficient z of a wavelet band is a true value plus noise of variance R. Its prediction has
variance Q, and the Kalman update keeps the share K = Q / (Q + R) of its departure from that
prediction. One network reads the noise and gives R; a second gives Q. Every step from the
input flux to the output is a weighted mean or a gain between zero and one.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ...numerics.bands import (
    MAX_LEVELS,
    SHARP_MOMENTS,
    STRIDES,
    BandGroup,
    groups,
    local_mean,
    noise_shares,
)
from . import channels
from .backend import Backend, Network
from .prepare import BLOCK, Prepared

# The networks were trained with the constants below, and with the factors on their inputs and
# outputs, which only bring those to about one. Changing any of them needs new weights.

# From this level on, the prediction is that of the strong lines, and below it zero. A narrow
# line is lost in the noise of a coarse level, which would shave its flux.
PREDICTED_FROM = 3
# The continuum under such lines is a mean over about so many pixels each way.
CONTINUUM = 12.0
# Whatever the network says, at least half is kept of a coefficient of this many sigma, and a
# pixel of this many sigma starts to regain its weight. Noise never reaches the first.
CERTAIN_COEFFICIENT = 8.0
CERTAIN_PIXEL = 4.0
# The prior odds that a pixel of full weight is replaced by its neighbours' mean.
PRIOR_ODDS = 0.03


class FirstPass(NamedTuple):
    """What the first network finds.

    For each pixel: its ``weight``, the ``flux`` with that applied, and the log odds that it is
    in a strong ``line`` or is a ``spike``. For each block, ``log_band`` is the logarithm of
    sqrt(R) over that of white noise of the prepared sigma, in each band of the finest group and
    then in all coarser ones.
    """

    weight: Any
    flux: Any
    line: Any
    spike: Any
    log_band: Any
    hidden: list[Any]


class Result(NamedTuple):
    """What to subtract from the flux, and the logarithm of the result's error.

    ``log_noise`` is that of each pixel's noise over the prepared sigma, and ``cut`` is 1 - K for
    each group.
    """

    removed: Any
    log_error: Any
    log_noise: Any
    cut: list[Any]
    first: FirstPass


def analyse(xp: Backend, cosines: Any, group: BandGroup, rows: slice = slice(None)) -> Any:
    """The coefficients of some bands of a group, from a spectrum's cosine transform."""
    response = xp.like(group.response[rows], cosines)
    return xp.idct(cosines[..., : response.shape[-1]] * response)


def first_pass(xp: Backend, network: Network, data: Prepared) -> FirstPass:
    """Run the first network, and weight the pixels as it says."""
    mean = 0.5 * (data.near + data.far)
    start = mean + data.weight * (data.flux - mean)
    cosines, scores = xp.dct(start), []
    for group in groups(start.shape[-1]):
        sharp = slice(group.sharp)
        z = analyse(xp, cosines, group, sharp)
        scores.append(z / (xp.like(group.noise[sharp], z) * xp.pool(data.base, group.stride)))
    inputs = [xp.scores(z) for z in scores]
    precision = data.good / data.sigma
    departure = (data.flux - data.far) * precision
    inputs[0] |= {
        "departure": xp.asinh(
            0.5 * xp.concatenate([(data.flux - data.near) * precision, departure])
        ),
        "excess_error": xp.asinh(2 * xp.log(data.sigma / data.base).clip(-3, 12)),
        "missing": 1 - data.good,
    }
    heights = xp.pool(xp.concatenate([start, start - data.zero]) / data.base, STRIDES[1])
    inputs[1] |= {
        "height": 0.4 * xp.asinh(0.5 * heights),
        "padding": data.padding[..., :: STRIDES[1]],
    }
    inputs[2]["log_power"] = 0.3 * xp.log(xp.pool(scores[0] * scores[0], BLOCK) + 1e-6)
    context = {k: getattr(data, k) for k in ("log_scatter", "log_floor", "no_errors", "keep")}
    context["log_base"] = 0.5 * xp.log(data.base).clip(-6, 6)
    for given, stride in zip(inputs[1:], STRIDES[1:], strict=True):
        given |= {name: row[..., stride // 2 :: stride] for name, row in context.items()}
    (pixel, _, block, _), hidden = xp.run(network, channels.NOISE, inputs)

    mean = data.near + xp.sigmoid(pixel["far"]) * (data.far - data.near)
    certain = abs(departure / CERTAIN_PIXEL).clip(0, 1e6) ** 2
    odds = (1 + certain * certain) / (1 / (data.weight + 1e-30) - 1 + PRIOR_ODDS)
    weight = xp.sigmoid(2 * pixel["weight"] + xp.log(odds)) * data.good
    return FirstPass(
        weight=weight,
        flux=mean + weight * (data.flux - mean),
        line=3 * pixel["line"] - 3,
        spike=3 * pixel["spike"] - 6,
        log_band=block["log_band"].clip(-8, 4),
        hidden=hidden,
    )


def _without_lines(xp: Backend, first: FirstPass) -> tuple[Any, Any]:
    """The flux with the continuum in place of its strong lines, and where those are."""
    free = xp.sigmoid(-first.line)
    weight = free * free + 1e-7
    response = xp.like(local_mean(free.shape[-1], CONTINUUM), free)
    sums = xp.idct(xp.dct(xp.concatenate([weight * first.flux, weight])) * response)
    continuum = sums[..., :1, :] / (abs(sums[..., 1:, :]) + 1e-5)
    return continuum + free * (first.flux - continuum), 1 - free


def signal_to_noise(xp: Backend, log_gain: Any, z: Any) -> Any:
    """Q / R, from a network's output and the coefficients in sigmas."""
    square = (z * z).clip(0, 1e8)
    certain = square * CERTAIN_COEFFICIENT**-2
    learned = xp.exp(2 * log_gain.clip(-7, 7))
    return learned * (1 + 0.25 * square) + certain * certain * certain


def estimate(
    xp: Backend,
    networks: Sequence[Network],
    data: Prepared,
    moments: int = SHARP_MOMENTS,
    levels: int = MAX_LEVELS,
) -> Result:
    """Denoise. Each family of bands gives an estimate, and the result lies between the two."""
    first = first_pass(xp, networks[0], data)
    rest, lines = _without_lines(xp, first)
    both = xp.dct(xp.concatenate([first.flux, rest]))
    bank, log_band = groups(rest.shape[-1], moments), xp.stop_gradient(first.log_band)
    noise = xp.exp(log_band)
    coarse = noise[..., -1:, :] * xp.pool(data.base, BLOCK)

    innovations, scores = [], []
    for group in bank:
        if group.stride == 1:
            choice = (group.levels >= PREDICTED_FROM).astype(int)
            innovation = analyse(xp, both[..., choice, :], group)
            sigma = xp.repeat(noise[..., :-1, :] * xp.like(group.noise, rest), BLOCK) * data.base
        else:
            innovation = analyse(xp, both[..., 1:, :], group)
            change = xp.repeat if group.stride < BLOCK else xp.pool
            sigma = change(coarse, max(BLOCK // group.stride, group.stride // BLOCK))
            sigma = sigma * xp.like(group.noise, rest)
        innovations.append(innovation)
        scores.append(innovation / sigma)
    inputs = [xp.scores(z) for z in scores]
    inputs[0] |= {"replaced": 2 - 2 * first.weight, "line": 2 * lines}
    inputs[2]["log_band"] = log_band
    outputs, _ = xp.run(networks[1], channels.GAINS, inputs, first.hidden)

    cuts, totals = [], []
    for group, innovation, z, output in zip(bank, innovations, scores, outputs, strict=True):
        cuts.append(1 / (1 + signal_to_noise(xp, output["log_gain"], z)))
        response = group.response
        if levels < MAX_LEVELS:
            response = response * (group.levels < levels)[:, None]
        waste = xp.dct(cuts[-1] * innovation) * xp.like(response, rest)
        totals.append(xp.like(group.families, rest) @ waste)
    for total in totals[1:]:
        totals[0][..., : total.shape[-1]] += total
    removed, pixel = xp.idct(totals[0]), outputs[0]
    sharp, short = removed[..., :1, :], removed[..., 1:, :]
    total = (data.flux - first.flux) + short + xp.sigmoid(pixel["blend"]) * (sharp - short)

    log_size = xp.repeat(0.5 * xp.log(xp.like(noise_shares(), rest) @ (noise * noise)), BLOCK)
    # A pixel that keeps its weight keeps its own error as the scale of the result's.
    kept = xp.stop_gradient(first.weight) * data.sigma
    scale = 0.5 * xp.log(data.base * data.base + kept * kept)
    log_error = pixel["log_error"] + scale + log_size - 1
    return Result(total, log_error, pixel["log_noise"] + log_size, cuts, first)

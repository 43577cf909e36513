"""Denoise each party of spectra: alone, then what they share, then what is left of each."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple, cast

import numpy as np

from ...grid.layout import stretches
from ...methods.base import Plan, Samples
from ...methods.default.method import Denoiser
from ...methods.joint import remainder
from ...methods.joint.components import Prediction, predict
from ...methods.joint.group import Group
from ...numerics.arrays import Bools, Floats
from ...numerics.gaps import interpolate
from ..stack import Index, Rows, Runner, Stack
from ..work import WorkItem as Order
from .common_axis import common_axis, moved, usable
from .grouping import SharingGroup, sharing_groups

# Components are found in windows of at most so many pixels, which overlap by so many.
WINDOW = 2048
OVERLAP = 128
# Fewer spectra than this, or fewer pixels, have too little to share.
FEWEST_SPECTRA = 2
FEWEST_PIXELS = 32


class _Spectrum(NamedTuple):
    """One that has been denoised alone. ``samples`` leaves out its spikes."""

    runner: Runner
    place: Index
    axis: Floats | None
    samples: Samples
    alone: Floats
    error: Floats
    noise: Floats


def run_jointly(
    plans: Sequence[Plan], tasks: list[tuple[Rows, Floats | None]], **how: Any
) -> list[Stack]:
    """A result for each array of spectra; ``tasks`` also has their axes in a common unit."""
    runners = [Runner(plan, rows, **how) for plan, (rows, _) in zip(plans, tasks, strict=True)]
    for party in sharing_groups(tasks):
        spectra = _alone(party, runners, [axis for _, axis in tasks])
        present = np.array([one is not None for one in spectra])
        live = [one for one in spectra if one is not None]
        if len(live) >= FEWEST_SPECTRA:
            _share(live, None if party.shape is None else present.reshape(party.shape))
        how["notices"].advance(len(spectra) / 2)
    return [runner.stack() for runner in runners]


def _alone(
    party: SharingGroup, runners: list[Runner], axes: list[Floats | None]
) -> list[_Spectrum | None]:
    """The party's spectra in its order, with None for each that has nothing to share."""
    spectra: dict[tuple[int, Index], _Spectrum] = {}
    for owner in sorted({member.owner for member in party.members}):
        runner, places = runners[owner], [m.place for m in party.members if m.owner == owner]
        for place, samples, result in runner.each(places, pace=0.5):
            if result is None or result.noise is None or result.sigma is None or not result.found:
                continue
            runner.found[place] = {**result.found, "shared": 0.0, "components": 0}
            good = samples.good & (result.noise > 0) & (result.spikes == 0)
            if good.sum() >= FEWEST_PIXELS and np.ptp(samples.flux[good]) > 0:
                samples = replace(
                    samples, flux=np.where(good, samples.flux, result.flux), good=good
                )
                spectra[owner, place] = _Spectrum(
                    runner, place, axes[owner], samples, result.flux, result.sigma,
                    interpolate(result.noise, good),
                )  # fmt: skip
    return [spectra.get(member) for member in party.members]


def _share(spectra: list[_Spectrum], sky: Bools | None) -> None:
    first = spectra[0]
    axes = [one.axis for one in spectra if one.axis is not None]
    same = all(axis is first.axis or np.array_equal(axis, axes[0]) for axis in axes)
    axis = first.runner.rows.coordinates if same else common_axis(axes)
    shared = _in_windows(_group(spectra, None if same else axis, sky), axis, first.runner)
    if shared.components == 0 and sky is None:
        return

    def on_own_pixels(k: int) -> tuple[Floats, Floats]:
        flux, variance, own = shared.flux[k], shared.variance[k], spectra[k].axis
        if same or axis is None or own is None:
            return flux, variance
        return moved(flux, axis, own), moved(variance, axis, own, smooth=False)

    def order(one: _Spectrum, flux: Floats) -> Order:
        sigma = one.noise if one.samples.sigma is None else one.samples.sigma
        return one.runner.order(Samples(one.samples.flux - flux, sigma, one.samples.good))

    predicted, results = list(map(on_own_pixels, range(len(spectra)))), []
    rests = first.runner.crew.fill(map(order, spectra, (flux for flux, _ in predicted)))
    for one, (flux, variance), (_, rest) in zip(spectra, predicted, rests, strict=True):
        assert rest is not None
        assert rest.sigma is not None
        kept = remainder.own_features(rest.flux, rest.sigma)
        weight = remainder.trust(variance, shared.components / len(spectra), kept, one.error)
        results.append((flux, kept.flux, variance + kept.kept + kept.dropped, weight))
    faint = None
    if sky is not None:
        before, after = np.empty((2, *shared.flux.shape), np.float32)
        for k, (one, (flux, own, *_)) in enumerate(zip(spectra, results, strict=True)):
            before[k] = (one.samples.flux - flux) / one.noise * one.samples.good
            after[k] = before[k] - own / one.noise * one.samples.good
        faint = remainder.faint_sources(before, after, sky)
    for k, (one, (flux, own, variance, weight)) in enumerate(zip(spectra, results, strict=True)):
        if faint is not None:
            own, variance = own + faint[0][k] * one.noise, variance + faint[1][k] * one.noise**2
        # The mean and scatter of a mixture of the two results.
        change = flux + own - one.alone
        error = np.sqrt(weight * variance + (1 - weight) * (one.error**2 + weight * change**2))
        one.runner.store(one.place, one.alone + weight * change, error)
        gained = 1 - np.mean((error / one.error)[one.samples.good] ** 2)
        found = {"shared": float(max(gained, 0)), "components": shared.components}
        one.runner.found[one.place] = {**one.runner.found[one.place], **found}


def _group(spectra: list[_Spectrum], axis: Floats | None, sky: Bools | None) -> Group:
    """The spectra as arrays, moved to ``axis`` if that is given."""

    def rows(one: _Spectrum) -> tuple[Floats, Floats, Bools, Floats]:
        flux, good, own = one.samples.flux, one.samples.good, one.axis
        if axis is None or own is None:
            return flux, one.noise, good, one.alone
        noise = moved(one.noise, own, axis, smooth=False)
        return moved(flux, own, axis), noise, usable(good, own, axis), moved(one.alone, own, axis)

    flux, noise, good, alone = map(np.array, zip(*map(rows, spectra), strict=True))
    found = [one.runner.found[one.place]["noise_correlation"] for one in spectra]
    return Group(flux, noise, good, alone, max(float(np.median(found)), 0), sky)


def _in_windows(group: Group, axis: Floats | None, runner: Runner) -> Prediction:
    """`predict`, in windows that fade into each other."""
    pixels = group.flux.shape[1]
    count = max(-(-(pixels - OVERLAP) // (WINDOW - OVERLAP)), 1)
    (flux, variance), components = np.zeros((2, *group.flux.shape)), 0
    fade = (np.arange(OVERLAP) + 0.5) / OVERLAP
    for start, stop in pairwise(np.linspace(0, pixels - OVERLAP, count + 1).astype(int)):
        part = slice(start, stop + OVERLAP)
        own = group._replace(**{k: getattr(group, k)[:, part] for k in Group._fields[:4]})
        if not own.good.any():
            continue
        result = _predict(own, None if axis is None else axis[part], runner)
        weight = np.ones(own.flux.shape[1])
        if start:
            weight[:OVERLAP] = fade
        if part.stop < pixels:
            weight[-OVERLAP:] = 1 - fade
        flux[:, part] += weight * result.flux
        variance[:, part] += weight * result.variance
        components = max(components, result.components)
    return Prediction(flux, variance, components)


def _predict(group: Group, axis: Floats | None, runner: Runner) -> Prediction:
    # Spikes are out already, so what is narrow here is real.
    plan = replace(runner.plan, run=replace(cast(Denoiser, runner.plan.run), keep=True))
    seen = np.asarray(group.good.any(axis=0))
    layout = stretches(axis, seen.size, plan.grid)

    def denoise(flux: Floats, sigma: Floats) -> Floats:
        orders = (
            Order(plan, Samples(*row, seen), axis, layout) for row in zip(flux, sigma, strict=True)
        )
        return np.array([result.flux for _, result in runner.crew.fill(orders) if result])

    return predict(group, denoise)

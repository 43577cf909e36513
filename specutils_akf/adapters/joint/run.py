"""Denoise each group of spectra: alone, then what they share, then what is left of each."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...grid.layout import stretches
from ...methods.base import Plan, Samples
from ...methods.joint.components import predict
from ...methods.joint.faint_sources import with_faint_sources
from ...methods.joint.group import Denoise, Group
from ...methods.prediction.remainder import (
    Alone,
    Prediction,
    blended,
    group_weight,
    variance_removed,
    with_remainder,
)
from ...numerics.arrays import Bools, Floats
from ...numerics.overlap import overlapping
from ..predicted import alone_of, as_prediction, remainder_item, second_pass
from ..stack import Index, Rows, Runner, Stack
from ..work import WorkItem, run_items
from .common_axis import common_axis, moved, usable
from .grouping import SharingGroup, sharing_groups

# Components are found in windows of at most so many pixels, which overlap by so many. The cost of
# a window grows as its square, and a longer one needs more components.
WINDOW = 2048
OVERLAP = 128


class _Spectrum(NamedTuple):
    """One that has been denoised alone, and where its result is kept."""

    runner: Runner
    place: Index
    axis: Floats | None
    alone: Alone


def run_jointly(
    plans: Sequence[Plan], tasks: list[tuple[Rows, Floats | None]], **how: Any
) -> list[Stack]:
    """A result for each array of spectra; ``tasks`` also has their axes in a common unit."""
    runners = [Runner(plan, rows, **how) for plan, (rows, _) in zip(plans, tasks, strict=True)]
    for group in sharing_groups(tasks):
        _share(_alone(group, runners, [axis for _, axis in tasks]), group.shape)
        how["notices"].advance(len(group.members) / 2)
    return [runner.stack() for runner in runners]


def _alone(
    group: SharingGroup, runners: list[Runner], axes: list[Floats | None]
) -> list[_Spectrum | None]:
    """The group's spectra in its order, with None for each that has nothing to share."""
    spectra: dict[tuple[int, Index], _Spectrum] = {}
    for owner in sorted({member.owner for member in group.members}):
        runner, places = runners[owner], [m.place for m in group.members if m.owner == owner]
        for place, samples, result in runner.each(places, pace=0.5):
            if result is not None and result.diagnostics:
                runner.describe(place, shared=0.0, components=0, shared_with=0)
            if alone := alone_of(samples, result):
                spectra[owner, place] = _Spectrum(runner, place, axes[owner], alone)
    return [spectra.get(member) for member in group.members]


def _share(members: list[_Spectrum | None], shape: Index | None) -> None:
    """Replace the results of a group's spectra, which have this ``shape`` if in a cube."""
    spectra = [one for one in members if one is not None]
    if len(spectra) < 2:
        return
    present = None if shape is None else np.reshape([one is not None for one in members], shape)
    shared, components = _predictions(spectra, present)
    predictions = _with_remainders(spectra, shared)
    if present is not None:
        predictions = with_faint_sources([s.alone for s in spectra], shared, predictions, present)
    prior = group_weight([one.alone for one in spectra], predictions)
    for (runner, place, _, alone), prediction in zip(spectra, predictions, strict=True):
        runner.describe(place, components=components, shared_with=len(spectra) - 1)
        if components or present is not None:
            flux, error = blended(alone, prediction, prior)
            runner.store(place, flux, error)
            runner.describe(place, shared=variance_removed(alone, error))


def _predictions(spectra: list[_Spectrum], present: Bools | None) -> tuple[list[Prediction], int]:
    """Each spectrum's prediction, on its own pixels, and the number of components."""
    first, axes = spectra[0], [one.axis for one in spectra if one.axis is not None]
    if all(axis is first.axis or np.array_equal(axis, axes[0]) for axis in axes):
        rows = [(a.data, a.noise.sigma, a.good, a.flux) for *_, a in spectra]
        shared, count = _in_windows(spectra, rows, first.runner.rows.coordinates, present)
        return list(map(Prediction, *shared)), count
    common = common_axis(axes)
    rows = [
        (
            moved(alone.data, own, common),
            moved(alone.noise.sigma, own, common, smooth=False),
            usable(alone.good, own, common),
            moved(alone.flux, own, common),
        )
        for own, (*_, alone) in zip(axes, spectra, strict=True)
    ]
    shared, count = _in_windows(spectra, rows, common, present)
    return [
        Prediction(moved(flux, common, own), *(moved(v, common, own, smooth=False) for v in rest))
        for own, flux, *rest in zip(axes, *shared, strict=True)
    ], count


def _in_windows(
    spectra: list[_Spectrum], rows: list[Any], axis: Floats | None, present: Bools | None
) -> tuple[Floats, int]:
    """`predict`, by overlap-add; ``rows`` has the first four arrays of a `Group` for each."""
    runner, pixels = spectra[0].runner, rows[0][0].size
    some, trusted = spectra[:: len(spectra) // 32 + 1], "trust_errors" in runner.plan.settings
    total, components = np.zeros((3, len(rows), pixels)), 0
    for part, weights in overlapping(pixels, WINDOW, OVERLAP):
        flux, noise, good, alone = (np.array([row[k][part] for row in rows]) for k in range(4))
        if not good.any():
            continue
        colour = np.median([one.alone.noise.power(weights.size) for one in some], axis=0)
        denoise = _denoiser(runner, good.any(axis=0), None if axis is None else axis[part])
        prediction, count = predict(
            Group(flux, noise, good, alone, colour, present, trusted), denoise
        )
        for k in range(len(total)):
            total[k, :, part] += weights * prediction[k]
        components = max(components, count)
        del prediction  # the next window needs the memory
    return total, components


def _denoiser(runner: Runner, seen: Any, axis: Floats | None) -> Denoise:
    """The default method for components, which are usable where any spectrum was ``seen``."""
    plan = second_pass(runner.plan)
    layout = stretches(axis, seen.size, plan.grid)

    def denoise(flux: Floats, sigma: Floats) -> tuple[Floats, Floats]:
        samples = (Samples(*row, seen) for row in zip(flux, sigma, strict=True))
        done = run_items(runner.pool, (WorkItem(plan, one, axis, layout) for one in samples))
        clean, _, covariance = np.stack([as_prediction(result) for _, result in done], axis=1)
        return clean, covariance

    return denoise


def _with_remainders(spectra: list[_Spectrum], shared: list[Prediction]) -> list[Prediction]:
    chosen, predictions = [], list(shared)

    def items() -> Any:
        for k, (runner, _, _, alone) in enumerate(spectra):
            whole = runner.item(Samples(alone.data, None, alone.good))
            if item := remainder_item(whole, alone, shared[k].flux):
                chosen.append(k)
                yield item

    for number, (_, rest) in enumerate(run_items(spectra[0].runner.pool, items())):
        predictions[chosen[number]] = with_remainder(shared[chosen[number]], as_prediction(rest))
    return predictions

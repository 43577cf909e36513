"""The steps that sharing and templates have in common, around a spectrum's own result."""

from dataclasses import replace
from typing import cast

import numpy as np

from ..grid.spectrum import Joined
from ..methods.base import Plan, Samples
from ..methods.default.method import Denoiser
from ..methods.prediction.remainder import Alone, Prediction, has_features
from ..numerics.arrays import Floats
from ..numerics.gaps import interpolate
from .work import WorkItem

# A spectrum with fewer usable pixels has too few to match a prediction to.
FEWEST_PIXELS = 32
# Nor is one predicted whose noise is beyond this power of ten, either way: squares would overflow.
MOST_DECADES = 130


def alone_of(samples: Samples, result: Joined | None) -> Alone | None:
    """A spectrum with its own result, less its spikes; None if it cannot be predicted."""
    if result is None or result.noise is None or result.sigma is None:
        return None
    good = result.good & (result.noise.sigma > 0) & (result.spikes == 0)
    if good.sum() < FEWEST_PIXELS or np.ptp(samples.flux[good]) == 0:
        return None
    if abs(np.log10(result.noise.sigma[good].max())) > MOST_DECADES:
        return None
    noise = replace(result.noise, sigma=interpolate(result.noise.sigma, good))
    data = np.where(good, samples.flux, result.flux)
    return Alone(data, good, result.flux, result.sigma, cast(Floats, result.covariance), noise)


def second_pass(plan: Plan) -> Plan:
    """The plan for what is derived from data: spikes are out already, so all narrow is real."""
    denoiser = cast(Denoiser, plan.run)
    run = replace(denoiser, options=denoiser.options._replace(keep=True))
    return replace(plan, run=run, screens=False)


def remainder_item(item: WorkItem, alone: Alone, predicted: Floats) -> WorkItem | None:
    """The work of denoising what a prediction leaves of ``item``, unless that is noise alone."""
    if not has_features(alone, predicted):
        return None
    samples = Samples(alone.data - predicted, alone.noise.sigma, alone.good)
    return WorkItem(replace(item.plan, screens=False), samples, item.coordinates, item.layout)


def as_prediction(result: Joined | None) -> Prediction:
    """The default method's result for a remainder or a component."""
    assert result is not None
    assert result.sigma is not None
    assert result.covariance is not None
    return Prediction(result.flux, result.sigma**2, result.covariance)

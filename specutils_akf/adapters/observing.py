"""A container with its noise measured, which can be observed again."""

from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from specutils import SpectrumList

from ..methods.noise.model import NoiseModel
from ..methods.noise.shared import ENOUGH, SharedNoise, finest_noise
from ..numerics.arrays import Floats
from ..numerics.gaps import interpolate
from .containers import Job, Task, built, tasks_of
from .stack import Index, Runner, Stack
from .work import pool_for

# Fewer spectra than this show too little of what their noise has in common.
FEWEST_SHARING = 4


class _Measured(NamedTuple):
    """The spectra of one task. ``expected`` is their result, but the input where that is masked.

    ``original`` has the input less its spikes, with the errors that were found.
    """

    original: Stack
    expected: np.ndarray
    models: dict[Index, NoiseModel]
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

    def __init__(self, job: Job, container: Any) -> None:
        self._job, self._container = replace(job, recorded=False), container
        self._tasks = list(tasks_of(job, container))
        with pool_for(job.workers, [(t.plan, t.rows.flux.shape) for t in self._tasks]) as pool:
            self._measured = [
                _measure(Runner(t.plan, t.rows, notices=job.notices, pool=pool))
                for t in self._tasks
            ]

    def with_found_errors(self) -> Any:
        """The input's own flux, with the errors that were found."""
        stacks = [
            one.original._replace(flux=np.array(task.rows.flux, one.original.flux.dtype))
            for task, one in zip(self._tasks, self._measured, strict=True)
        ]
        return self._built(self._container, stacks)

    def without_spikes(self) -> Any:
        """The input less its spikes, with its stated errors or else with those found."""
        pairs = zip(self._tasks, self._measured, strict=True)
        return self._built(self._container, [_with_stated(t, one) for t, one in pairs])

    def again(self, like: Any, seed: Any) -> Iterator[Any]:
        """Without end, new observations; ``like`` gives them all but their flux."""
        rng = np.random.default_rng(seed)
        while True:
            stacks = [
                one.original._replace(flux=_drawn(one, rng), unusable=one.original.unusable.copy())
                for one in self._measured
            ]
            yield self._built(like, stacks, propagate=False)

    def _built(self, like: Any, stacks: list[Stack], *, propagate: bool = True) -> Any:
        if propagate:  # building overwrites these
            stacks = [
                s._replace(flux=s.flux.copy("K"), sigma=copy(s.sigma), unusable=s.unusable.copy())
                for s in stacks
            ]
        results = zip((task.plan for task in self._tasks), stacks, strict=True)
        return built(replace(self._job, propagate=propagate), like, results)


def _measure(runner: Runner) -> _Measured:
    original, models = np.array(runner.rows.flux, runner.flux.dtype), {}
    residuals: list[Any] = []
    indices = list(np.ndindex(runner.shape))
    for index, samples, result in runner.each(indices):
        if result is None or result.noise is None:
            continue
        assert result.spikes is not None
        noise, replaced = result.noise, (result.spikes != 0) | (samples.good & ~result.good)
        sigma = interpolate(noise.sigma, noise.sigma > 0)
        models[index] = replace(noise, sigma=sigma, colour=noise.colour.astype("f4"))
        original[index] = np.where(replaced, result.flux, samples.flux)
        runner.store(index, np.where(result.good, result.flux, original[index]), sigma)
        if len(indices) >= FEWEST_SHARING:
            if not residuals:
                colour = noise.power(sigma.size)
            pulls = np.where(result.good & ~replaced, samples.flux - result.flux, 0) / sigma
            residuals.append(np.float32(finest_noise(pulls[None], colour)[0, -ENOUGH:]))
    shared, stack = None, runner.stack()
    if len(residuals) >= FEWEST_SHARING:
        present = np.reshape([index in models for index in indices], runner.shape).squeeze()
        sigmas = np.array([np.median(model.sigma) for model in models.values()])
        shared = SharedNoise.measured(
            np.array(residuals, float), sigmas, present if present.ndim == 2 else None
        )
    return _Measured(stack._replace(flux=original), stack.flux, models, shared)


def _with_stated(task: Task, one: _Measured) -> Stack:
    """Errors of counts are those that were found, since those stated follow the noise."""
    changed = one.original.changed.copy()
    for index, model in one.models.items():
        changed[index] = model.counts is not None or task.rows.samples(index)[0].sigma is None
    return one.original._replace(changed=changed)


def _drawn(one: _Measured, rng: np.random.Generator) -> Floats:
    flux = one.expected.copy("K")
    white: Any = rng.standard_normal((len(one.models), flux.shape[-1]), np.float32)
    if one.shared is not None:
        white = one.shared.coloured(white, least=0)
    for row, (index, model) in zip(white, one.models.items(), strict=True):
        flux[index] = model.observe(flux[index].astype(float), rng, row)
    return flux

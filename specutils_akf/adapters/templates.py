"""Templates from containers, and their use on a spectrum that has been denoised alone."""

import hashlib
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import astropy.units as u
import numpy as np
from astropy.utils.exceptions import AstropyUserWarning
from specutils.utils.wcs_utils import air_to_vac

from ..grid.layout import stretches
from ..grid.spectrum import Joined, run_stretches
from ..methods.default.method import plan as default_plan
from ..methods.noise.evidence import Conflict
from ..methods.prediction.remainder import (
    Alone,
    Prediction,
    blended,
    variance_removed,
    with_remainder,
)
from ..methods.templates.fit import fit
from ..methods.templates.library import Library, Template, continuum
from ..methods.templates.redshift import find_shift
from ..numerics.arrays import Bools, Floats
from ..numerics.gaps import interpolate
from . import uncertainty
from .kinds import members, spectral_index
from .predicted import FEWEST_PIXELS, alone_of, as_prediction, remainder_item
from .stack import Rows
from .work import WorkItem

# The redshifts that are searched: from stars that approach at 1,500 km/s to the first quasars.
WIDEST = (-0.005, 7.0)
# A template without errors is called noisy if its finest scale holds this share of its lines' RMS.
NOISY = 0.5
# The weight of a significant match against the lone result, before the evidence has spoken.
PRIOR_WEIGHT = 0.88
# Below this many Angstroms air is opaque, and wavelengths are in vacuum by convention.
AIR_FROM = 2000.0
_NO_MATCH = {"redshift": np.nan, "redshift_error": np.nan, "template_share": 0.0}


class _Source(NamedTuple):
    """Spectra on one axis, in Angstroms."""

    rows: Rows
    medium: str | None


@dataclass(eq=False)
class Templates:
    """Prepared templates. Workers find them by ``digest``, so they are sent only once."""

    digest: str
    templates: list[tuple[Template, str | None]]
    problems: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        _IN_USE[self.digest] = self

    def __reduce__(self) -> tuple[Any, ...]:
        return Templates, (self.digest, self.templates)

    @cached_property
    def as_given(self) -> Library:
        """For a spectrum whose medium is not known."""
        return Library([template for template, _ in self.templates])

    @cached_property
    def in_vacuum(self) -> dict[str, Library]:
        """For one whose medium is known, which is then taken for that of any unknown template."""
        return {
            own: Library([_in_vacuum(one, medium or own) for one, medium in self.templates])
            for own in ("air", "vacuum")
        }

    def warn(self, stacklevel: int) -> None:
        """Say what was wrong with any of them."""
        for text in self.problems:
            warnings.warn(text, AstropyUserWarning, stacklevel=stacklevel + 1)


_IN_USE: WeakValueDictionary[str, Templates] = WeakValueDictionary()
# The last that were prepared stay, since a loop over spectra gives the same ones again.
_LAST: list[Templates] = []


def angstroms(axis: Any, whose: str) -> Floats:
    """A spectral axis as wavelengths."""
    with suppress(u.UnitsError, ValueError):
        plain = axis.unit.is_equivalent(u.AA)
        values = axis.value * axis.unit.to(u.AA) if plain else axis.to(u.AA, u.spectral()).value
        if np.all(values > 0) and np.isfinite(values).all():
            return np.asarray(values, float)
    raise ValueError(
        f"Templates need wavelengths, and {whose} axis, in '{axis.unit}', gives no positive ones. "
        "Calibrate it, or give a velocity axis its rest value and convention."
    )


def _in_vacuum(template: Template, medium: str) -> Template:
    return template._replace(axis=_vacuum_axis(template.axis, medium))


def _vacuum_axis(logarithm: Floats, medium: str | None) -> Floats:
    if medium != "air":
        return logarithm
    knots = np.geomspace(AIR_FROM, 3e5, 200)
    excess = np.log(air_to_vac(knots * u.AA).to_value(u.AA) / knots)
    return logarithm + np.interp(logarithm, np.log(knots), excess, left=0)


def prepared(containers: Sequence[Any]) -> Templates:
    """The templates in some containers. Equal contents are prepared only once."""
    sources, digest = [], hashlib.sha1(usedforsecurity=False)
    for one in (member for container in containers for member in members(container)):
        errors = None if "akf" in one.meta else uncertainty.stored(one.uncertainty, one.unit)
        axis, medium = angstroms(one.spectral_axis, "a template's"), one.meta.get("medium")
        flux, mask = _rows(one, one.data), None if one.mask is None else _rows(one, one.mask)
        errors = errors and errors._replace(values=_rows(one, errors.values))
        for array in (flux, errors.values if errors else None, mask, axis):
            digest.update(b"" if array is None else np.ascontiguousarray(array).data)
        digest.update(repr((flux.shape, medium, errors and errors[1:])).encode())
        sources.append(_Source(Rows(flux, errors, mask, axis), medium))
    _LAST[:] = [_IN_USE.get(digest.hexdigest()) or _from_sources(digest.hexdigest(), sources)]
    return _LAST[0]


def _rows(spectrum: Any, values: Any) -> np.ndarray:
    """An array of a spectrum, in the shape of its flux but with the spectral axis last."""
    if spectrum.data.ndim == np.ndim(values) == 1:
        return np.asarray(values)
    return np.moveaxis(np.broadcast_to(values, spectrum.data.shape), spectral_index(spectrum), -1)


def _from_sources(digest: str, sources: list[_Source]) -> Templates:
    cleaned = [(one, source.medium) for source in sources for one in _cleaned(source.rows)]
    usable = [(one, medium) for one, medium in cleaned if one is not None]
    if not usable:
        raise ValueError(
            f"There is no usable template: of the {len(cleaned)} given, each is flat or has under "
            f"{FEWEST_PIXELS} finite, unmasked pixels. Give clean spectra of similar objects."
        )
    problems = []
    if empty := len(cleaned) - len(usable):
        problems.append(f"{empty} of the templates are flat or have no data, and were left out.")
    if noisy := sum(_is_noisy(one.flux) for one, _ in usable):
        problems.append(
            f"{noisy} of the templates look noisy, and their noise can pass into the result. Give "
            "them uncertainties, and they are denoised first."
        )
    return Templates(digest, usable, problems)


def _cleaned(rows: Rows) -> Iterator[Template | None]:
    """Each spectrum, denoised if it has errors; None if it is of no use."""
    axis = rows.coordinates
    assert axis is not None
    _, order = np.unique(axis, return_index=True)
    for index in np.ndindex(rows.flux.shape[:-1]):
        samples, _ = rows.samples(index)
        flux, known = samples.flux, order[samples.good[order]]
        if known.size < FEWEST_PIXELS or np.ptp(flux[known]) == 0:
            yield None
            continue
        if samples.sigma is not None:
            plan = default_plan(axis.size, spikes="keep", trust_errors=True)
            flux = run_stretches(plan, samples, axis, stretches(axis, axis.size, plan.grid)).flux
        inside = order[(axis[order] >= axis[known[0]]) & (axis[order] <= axis[known[-1]])]
        yield Template(np.log(axis[inside]), interpolate(flux[inside], samples.good[inside]))


def _is_noisy(flux: Floats) -> bool:
    flux = flux / np.abs(flux).max()
    finest = np.median(np.abs(np.diff(flux, 4))) / (0.6745 * 70**0.5)
    return bool(finest > NOISY * np.std(flux[8:] - flux[:-8]) / 2**0.5)


def shift_limits(redshift: Any, own: float = 0.0) -> tuple[float, float]:
    """The range of ln(1 + z), from the caller's value or range, or else the spectrum's ``own``."""
    given = (own or WIDEST) if redshift is None else redshift
    with suppress(TypeError, ValueError):
        values = np.ravel([u.Quantity(z, u.one).value for z in np.ravel(np.array(given, object))])
        if values.size in (1, 2) and np.all(np.isfinite(values) & (values > -1)):
            return float(np.log1p(values.min())), float(np.log1p(values.max()))
    raise ValueError(
        f"redshift must be a number above -1, or a pair of them for a range; got {redshift!r}."
    )


class Matching(NamedTuple):
    """How templates are matched to the spectra on one axis, which is ln(wavelength)."""

    digest: str
    axis: Floats
    medium: str | None
    limits: tuple[float, float]

    @classmethod
    def of(cls, templates: Templates, axis: Any, meta: Any, redshift: Any) -> "Matching":
        """For a spectral axis, and the metadata of its spectrum."""
        medium = meta.get("medium") if meta.get("medium") in ("air", "vacuum") else None
        logarithm = _vacuum_axis(np.log(angstroms(axis, "the spectrum's")), medium)
        limits = shift_limits(redshift, float(getattr(axis, "redshift", 0)))
        return cls(templates.digest, logarithm, medium, limits)

    @property
    def library(self) -> Library:
        """The templates, in the medium of ``axis``."""
        templates = _IN_USE[self.digest]
        return templates.in_vacuum[self.medium] if self.medium else templates.as_given

    @property
    def in_reach(self) -> bool:
        """Whether some redshift brings a template into view."""
        low, high = self.limits
        return self.library.reaches(self.axis.min() - high, self.axis.max() - low)

    def __call__(self, item: WorkItem, result: Joined) -> Joined:
        """A spectrum's own result, improved if the templates match."""
        alone = alone_of(item.samples, result)
        if alone is None or (match := self.predict(alone)) is None:
            return result._replace(
                diagnostics={**result.diagnostics, **_NO_MATCH},
                conflicts=(*result.conflicts, Conflict.NO_MATCH),
            )
        prediction, found = match
        if rest := remainder_item(item, alone, prediction.flux):
            prediction = with_remainder(prediction, as_prediction(run_stretches(*rest[:4])))
        flux, error = blended(alone, prediction, PRIOR_WEIGHT)
        found["template_share"] = variance_removed(alone, error)
        return result._replace(flux=flux, sigma=error, diagnostics={**result.diagnostics, **found})

    def predict(self, alone: Alone) -> tuple[Prediction, dict[str, float]] | None:
        """The templates' `Prediction` and the redshift with its error, if they match."""
        order = np.argsort(self.axis, kind="stable")
        axis, steps = self.axis[order], np.diff(self.axis[order])
        noise = replace(alone.noise, sigma=alone.noise.sigma[order])
        arrays = {name: getattr(alone, name)[order] for name in Alone._fields[:-1]}
        rising = Alone(**arrays, noise=noise)
        step = float(np.median(steps[steps > 0]))
        grid, (level, scale) = self.library.grid(step), continuum(rising.flux, step)
        shift = find_shift(rising, axis, level, scale, grid, self.limits)
        if shift is None:
            return None
        fitted = fit(rising, level, scale, grid.at(axis - shift))
        factor = np.exp(np.clip(shift + step * fitted.shift, *self.limits))
        error = factor * step * fitted.shift_error * (self.limits[0] < self.limits[1])
        back = np.argsort(order)
        prediction = Prediction(*(values[back] for values in fitted.prediction))
        return prediction, {"redshift": float(factor - 1), "redshift_error": float(error)}


def prediction_for(
    templates: Templates, result: Any, flux: Floats, sigma: Floats | None, bad: Bools
) -> Floats:
    """What templates predict of one spectrum on the axis of ``result``; NaN without a match."""
    settings = result.meta.get("akf", {}).get("settings", {})
    given = {key: settings[key] for key in ("spikes", "trust_errors") if key in settings}
    plan, axis = default_plan(flux.size, **given), np.asarray(result.spectral_axis.value, float)
    samples, _ = Rows(flux, None if sigma is None else uncertainty.Errors(sigma), bad).samples(())
    layout, match = stretches(axis, axis.size, plan.grid), None
    matching = Matching.of(templates, result.spectral_axis, result.meta, settings.get("redshift"))
    if samples.good.any() and (
        alone := alone_of(samples, run_stretches(plan, samples, axis, layout))
    ):
        match = matching.predict(alone)
    return np.full(flux.size, np.nan) if match is None else match[0].flux

"""Pick single spectra out of containers, as plain arrays to draw."""

from contextlib import suppress
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.io.fits import VerifyError

from ..adapters.kinds import members, spectral_index
from ..adapters.templates.matching import prediction_for
from ..adapters.uncertainty import stored
from ..api.templates import templates_of
from ..grid.layout import stretches
from ..numerics.arrays import Bools, Floats
from ..numerics.statistics import NORMAL_MAD
from .display import Display

# Neighbouring orders take turns at two shades.
NOISY, CLEAN = ("#b0b0b0", "#cfd8d3"), ("#0b5fa5", "#12a08a")
MASKED, BEYOND, PREDICTED = "#e8820c", "#c2361d", "#a23db5"
# Residuals are shown to this many sigma.
PULLS = 5
# Without errors, residuals are compared with their own scatter over so many pixels.
SCATTER_PIXELS = 150
_NAME_KEYS = ("object", "OBJECT", "TARGNAME", "TARGPROP", "TARGET", "OBJID", "OBJNAME", "DESIG")


class Trace(NamedTuple):
    """One spectrum. ``breaks`` are the first pixels after gaps in the axis."""

    axis: Floats
    flux: Floats
    sigma: Floats | None
    bad: Bools
    breaks: list[int]
    predicted: Floats | None = None

    def broken(self, values: Floats) -> Floats:
        """``values`` with NaN at each gap, so that no line is drawn across."""
        return np.insert(values, self.breaks, np.nan)


def within(trace: Trace, low: float, high: float) -> Trace:
    """The part of a trace between two values of its axis, and a pixel more on each side."""
    inside = np.flatnonzero((trace.axis >= low) & (trace.axis <= high))
    start, stop = (max(inside[0] - 1, 0), inside[-1] + 2) if inside.size else (0, 0)
    part, breaks = slice(start, stop), [i - start for i in trace.breaks if start < i < stop]
    sigma, predicted = (None if x is None else x[part] for x in (trace.sigma, trace.predicted))
    return Trace(trace.axis[part], trace.flux[part], sigma, trace.bad[part], breaks, predicted)


class Pair(NamedTuple):
    """One spectrum before and after."""

    before: Trace
    after: Trace

    @property
    def bad(self) -> Bools:
        """The pixels that either has masked."""
        return self.before.bad | self.after.bad

    @property
    def measured(self) -> Floats:
        """The input, with NaN where it is masked."""
        return np.where(self.bad, np.nan, self.before.flux)

    @property
    def error(self) -> Floats:
        """The result's sigma; NaN where it is masked, since a band there would look like a line."""
        return np.where(self.bad, np.nan, np.nan if self.after.sigma is None else self.after.sigma)

    @property
    def pulls(self) -> Floats:
        """The residuals over the input's sigma or, if it has none, over their own scatter."""
        residual, sigma = self.measured - self.after.flux, self.before.sigma
        with np.errstate(all="ignore"):
            return residual / (_local_scatter(residual) if sigma is None else sigma)


def robust_sigma(values: Floats) -> float:
    """The scatter about zero, which outliers and NaN do not affect."""
    values = np.abs(values[np.isfinite(values)])
    return float(np.median(values) / NORMAL_MAD) if values.size else 0.0


def _local_scatter(values: Floats) -> Floats:
    known = np.flatnonzero(np.isfinite(values))
    parts = [
        part for part in np.array_split(known, max(known.size // SCATTER_PIXELS, 1)) if part.size
    ]
    places, scatters = (
        [part.mean() for part in parts],
        [robust_sigma(values[part]) for part in parts],
    )
    return np.interp(np.arange(values.size), places, scatters) if parts else values


def pairs_of(
    noisy: Any, clean: Any, index: Any, templates: Any = None
) -> tuple[list[Pair], tuple[int, ...], Display]:
    """Each arm or order of the spectrum to be drawn, where that is in its stack, and its units."""
    if [s.flux.shape for s in members(noisy)] != [s.flux.shape for s in members(clean)]:
        raise ValueError(
            "noisy and clean have different shapes; pass a spectrum and its own result."
        )
    display, where = Display.of(members(clean)[0]), position(clean, index)
    pairs = list(map(Pair, traces(noisy, where, display), traces(clean, where, display)))
    if templates is not None:
        prepared = templates_of(templates)
        for k, (before, after) in enumerate(pairs):
            predicted = prediction_for(prepared, members(clean)[k], *before[1:4])
            pairs[k] = Pair(before, after._replace(predicted=predicted))
    return pairs, where, display


def pair_at(noisy: Any, clean: Any, where: tuple[int, ...], display: Display) -> Pair:
    """One spectrum of a cube."""
    return Pair(*traces(noisy, where, display), *traces(clean, where, display))


def object_name(spectrum: Any) -> str:
    """What a spectrum's metadata call its object; empty if nothing."""
    header = spectrum.meta.get("header")
    for holder in (spectrum.meta, header) if hasattr(header, "get") else (spectrum.meta,):
        for key in _NAME_KEYS:
            with suppress(VerifyError):
                if isinstance(name := holder.get(key), str) and name.strip() not in ("", "UNKNOWN"):
                    return name.strip()
    return ""


def title_of(spectrum: Any, where: tuple[int, ...]) -> str:
    """The object, the file and the place in a stack, as far as they are known."""
    place = f"{'spaxel' if len(where) > 1 else 'spectrum'} {list(where)}" if where else ""
    name = str(spectrum.meta.get("file", ""))
    text = ", ".join(filter(None, (object_name(spectrum), name, place)))
    return "".join(c if c.isprintable() else " " for c in text)


def mean_image(spectrum: Any, pixels: Any = slice(None)) -> np.ndarray:
    """The mean unmasked flux of each spectrum over some pixels, a few planes at a time."""
    flags = np.broadcast_to(False if spectrum.mask is None else spectrum.mask, spectrum.data.shape)
    data, mask = (
        np.moveaxis(a, spectral_index(spectrum), 0)[pixels] for a in (spectrum.data, flags)
    )
    total, count = np.zeros((2, *data.shape[1:]))
    step = 1 + 1_000_000 // total.size
    for part in (slice(start, start + step) for start in range(0, len(data), step)):
        usable = np.isfinite(data[part]) & (mask[part] == 0)
        total = total + np.sum(data[part], axis=0, where=usable, dtype=float)
        count = count + usable.sum(axis=0)
    return np.where(count > 0, total / np.maximum(count, 1), np.nan)


def brightest(spectrum: Any) -> tuple[int, ...]:
    """The position in a stack of the spectrum with the highest mean flux."""
    total = np.nan_to_num(mean_image(spectrum), nan=-np.inf)
    return tuple(int(i) for i in np.unravel_index(np.argmax(total), total.shape))


def position(container: Any, index: Any) -> tuple[int, ...]:
    """``index`` as a tuple, or by default the brightest spectrum of the first member."""
    first = members(container)[0]
    if index is None:
        return brightest(first) if first.flux.ndim > 1 else ()
    return tuple(np.atleast_1d(index).tolist())


def traces(container: Any, where: tuple[int, ...], display: Display) -> list[Trace]:
    """The spectrum at ``where`` in each member."""
    found = []
    for one in members(container):
        index, shape = spectral_index(one), one.flux.shape
        others = shape[:index] + shape[index + 1 :]
        if len(where) != len(others) or any(
            not -n <= i < n for i, n in zip(where, others, strict=True)
        ):
            raise ValueError(
                f"index={where} (--spaxel) picks no one spectrum from a stack of shape {others}."
            )
        pick: Any = (*where[:index], slice(None), *where[index:])
        axis = u.Quantity(one.spectral_axis.value, one.spectral_axis.unit, dtype=float)
        factor = np.full(axis.size, 10.0**-display.power)
        if one.unit != display.flux_unit:
            factor = one.unit.to(display.flux_unit, factor, u.spectral_density(axis))
        flux = one.data[pick] * factor
        errors = stored(one.uncertainty, one.flux.unit)
        sigma = None if errors is None else errors.sigma(pick)
        bad = ~np.isfinite(flux) | (
            False if one.mask is None else np.broadcast_to(one.mask, shape)[pick] != 0
        )
        breaks = [part.start for part in stretches(axis.value, axis.size, None)[1:]]
        values = axis.to_value(display.axis_unit, u.spectral())
        found.append(Trace(values, flux, None if sigma is None else sigma * factor, bad, breaks))
    return found

"""Pick single spectra out of containers, as plain arrays to draw."""

from collections.abc import Mapping, Sequence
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
MASKED, BEYOND, LINES = "#e8820c", "#c2361d", "#222222"
CURVES = {"templates": "#a23db5", "continuum": "#2a9134", "model": "#e4572e"}
# Residuals are shown to this many sigma.
PULLS = 5
# Without errors, residuals are compared with their own scatter over so many pixels.
SCATTER_PIXELS = 150
_NAME_KEYS = ("object", "OBJECT", "TARGNAME", "TARGPROP", "TARGET", "OBJID", "OBJNAME", "DESIG")


class Trace(NamedTuple):
    """One spectrum. ``breaks`` are the first pixels after gaps in the axis.

    ``curves`` has more to draw, by label, and ``lines`` each one's place, whether it is in
    emission, and its name.
    """

    axis: Floats
    flux: Floats
    sigma: Floats | None
    bad: Bools
    breaks: list[int]
    curves: Mapping[str, Floats] = {}
    lines: Sequence[tuple[float, bool, str]] = ()

    def broken(self, values: Floats) -> Floats:
        """``values`` with NaN at each gap, so that no line is drawn across."""
        return np.insert(values, self.breaks, np.nan)


def pixels_within(axis: Floats, low: float, high: float) -> slice:
    """The pixels between two values of an axis, and one more on each side."""
    inside = np.flatnonzero((axis >= low) & (axis <= high))
    return slice(max(inside[0] - 1, 0), inside[-1] + 2) if inside.size else slice(0, 0)


def within(trace: Trace, low: float, high: float) -> Trace:
    """The part of a trace between two values of its axis, and a pixel more on each side."""
    part = pixels_within(trace.axis, low, high)
    breaks = [i - part.start for i in trace.breaks if part.start < i < part.stop]
    sigma = None if trace.sigma is None else trace.sigma[part]
    curves = {label: values[part] for label, values in trace.curves.items()}
    lines = [line for line in trace.lines if low <= line[0] <= high]
    return Trace(trace.axis[part], trace.flux[part], sigma, trace.bad[part], breaks, curves, lines)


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
    noisy: Any,
    clean: Any,
    index: Any,
    templates: Any = None,
    lines: Any = None,
    continuum: Any = None,
    model: Any = None,
) -> tuple[list[Pair], tuple[int, ...], Display]:
    """Each arm or order of the spectrum to be drawn, where that is in its stack, and its units."""
    if [s.flux.shape for s in members(noisy)] != [s.flux.shape for s in members(clean)]:
        raise ValueError(
            "noisy and clean have different shapes; pass a spectrum and its own result."
        )
    display, where = Display.of(*members(clean)), position(clean, index)
    pairs = list(map(Pair, traces(noisy, where, display), traces(clean, where, display)))
    fitted = {
        label: _curve(label, given, pairs, where, display)
        for label, given in (("continuum", continuum), ("model", model))
        if given is not None
    }
    for k, (before, after) in enumerate(pairs):
        curves = {label: values[k] for label, values in fitted.items()}
        if templates is not None:
            curves["templates"] = prediction_for(
                templates_of(templates), members(clean)[k], *before[1:4]
            )
        marked = [] if lines is None else _marked(lines, k, where, display)
        pairs[k] = Pair(before, after._replace(curves=curves, lines=marked))
    return pairs, where, display


def _curve(
    label: str, given: Any, pairs: list[Pair], where: tuple[int, ...], display: Display
) -> list[Floats]:
    """A continuum or a model in each arm. It may be of the whole stack, or of the one spectrum."""
    arms = traces(given, where if members(given)[0].flux.ndim > 1 else (), display)
    if [arm.axis.size for arm in arms] != [pair.after.axis.size for pair in pairs]:
        raise ValueError(f"{label} has other pixels than the spectrum; pass its own.")
    return [arm.flux for arm in arms]


def _marked(table: Any, member: int, where: tuple[int, ...], display: Display) -> list[Any]:
    """The rows of a table of lines that are detections in one spectrum."""
    if not {"line_center", "line_type"} <= set(getattr(table, "colnames", ())):
        raise ValueError("lines must be a table from find_lines, or one with its first columns.")
    for name, wanted in (("member", member), ("spectrum", where), ("detected", True)):
        if name in table.colnames and len(table):
            table = table[np.reshape(table[name] == wanted, (len(table), -1)).all(axis=1)]
    places = u.Quantity(table["line_center"]).to_value(display.axis_unit, u.spectral())
    names = table["name"] if "name" in table.colnames else [""] * len(table)
    return list(zip(places, table["line_type"] == "emission", map(str, names), strict=True))


def line_marks(after: Trace) -> tuple[Floats, Floats, Bools]:
    """The place of each line, the result's flux there, and whether it is in emission."""
    places, emits = (np.array([line[k] for line in after.lines]) for k in (0, 1))
    rising = np.argsort(after.axis)
    return places, np.interp(places, after.axis[rising], after.flux[rising]), emits > 0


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

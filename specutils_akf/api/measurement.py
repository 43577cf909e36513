"""A measurement, with its error and its Monte Carlo samples."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import Table

from ..methods.settings import number
from ..numerics.arrays import Floats

# A draw this many robust sigmas from the median is wild. One in 150,000 Gaussian draws is.
WILD = 4.5
# Longer arrays are printed in part.
MOST_PRINTED = 24


def robust_error(samples: Floats) -> Floats:
    """The standard deviation along the first axis, without NaN and wild values."""
    ordered, count = np.sort(samples, axis=0), np.isfinite(samples).sum(axis=0)
    low, middle, high = (
        np.take_along_axis(ordered, np.rint(share * np.maximum(count - 1, 0)).astype(int)[None], 0)
        for share in (0.16, 0.5, 0.84)
    )
    # Among few counts most draws can be equal, and then none is wild.
    reach = np.where(high > low, WILD * np.maximum(high - middle, middle - low), np.inf)
    kept = np.abs(samples - middle) <= reach
    departures, count = np.where(kept, samples - middle, 0), np.maximum(kept.sum(axis=0), 2)
    power = np.sum(departures**2, axis=0) - departures.sum(axis=0) ** 2 / count
    return np.where(np.isfinite(middle[0]), np.sqrt(power.clip(0) / (count - 1)), np.nan)


@dataclass(frozen=True, repr=False, eq=False)
class Measurement:
    """What `measure` returns. If the function gave a dict or a model, each part is a dict.

    Attributes
    ----------
    value
        The function of the original data.
    error
        Its one-sigma error.
    samples
        The function of each draw, along a new first axis; NaN where it failed. The draws are
        made around the denoised spectrum, so their mean is no better a value.
    failed : int
        The number of draws on which the function failed, or gave any NaN.

    Examples
    --------
    >>> from specutils_akf import measure, simulate
    >>> noisy = simulate.add_noise(simulate.star(), psnr=10, seed=1)
    >>> mean = measure(noisy, lambda s: s.flux[:100].mean())
    >>> low, high = mean.interval(0.95)
    >>> bool(low < mean.value < high), mean.table().colnames
    (True, ['name', 'value', 'error', 'unit'])
    """

    value: Any
    error: Any
    samples: Any
    failed: int = 0

    def interval(self, level: float = 0.6827) -> Any:
        """The low and high ends of the samples' central interval, moved to lie around the value.

        Parameters
        ----------
        level : float
            The share of the samples within it.
        """
        if number("level", level) >= 1:
            raise ValueError(f"level must be below 1, such as 0.95; got {level!r}.")
        shares = [(1 - level) / 2, (1 + level) / 2]
        return self._each(lambda centred: tuple(np.nanquantile(centred, shares, axis=0)))

    def distribution(self) -> Any:
        """The samples as an `astropy.uncertainty.Distribution`, moved to lie around the value.

        Draws that failed are left out, of all parts alike, so that arithmetic keeps correlations.
        """
        from astropy.uncertainty import Distribution

        usable = np.all(
            [
                (np.isfinite(samples) | np.isnan(error)).reshape(len(samples), -1).all(axis=1)
                for _, _, error, samples in self._parts()
            ],
            axis=0,
        )
        return self._each(lambda centred: Distribution(np.moveaxis(centred[usable], 0, -1).copy()))

    def table(self) -> Table:
        """A row for each number: its name, value, error and unit."""
        return Table(rows=list(self._rows()), names=("name", "value", "error", "unit"))

    def _parts(self) -> Iterator[tuple[Any, Any, Any, Any]]:
        if isinstance(self.value, Mapping):
            yield from ((k, v, self.error[k], self.samples[k]) for k, v in self.value.items())
        else:
            yield "", self.value, self.error, self.samples

    def _each(self, summary: Callable[[Any], Any]) -> Any:
        made = {
            name: summary(samples - np.nanmedian(samples, axis=0) + value)
            for name, value, _, samples in self._parts()
        }
        return made if isinstance(self.value, Mapping) else made[""]

    def _rows(self) -> Iterator[tuple[str, float, float, str]]:
        for name, value, error, _ in self._parts():
            value, error = u.Quantity(value, subok=True), u.Quantity(error, subok=True)
            for index in np.ndindex(value.shape):
                label = f"{name}{list(index) if index else ''}"
                yield label, float(value[index].value), float(error[index].value), str(value.unit)

    def __str__(self) -> str:
        rows = list(self._rows())
        width = max(len(name) for name, *_ in rows)
        lines = [
            f"{name:{width}}{'  ' * bool(width)}{_rounded(value, error, unit)}"
            for name, value, error, unit in rows[:MOST_PRINTED]
        ]
        more = len(rows) - MOST_PRINTED
        return "\n".join(lines + [f"and {more} more; see table()"] * (more > 0))

    def __repr__(self) -> str:
        text = str(self)
        return f"<Measurement\n{text}>" if "\n" in text else f"<Measurement {text}>"


def _rounded(value: float, error: float, unit: str) -> str:
    """To two digits of the error."""
    if not (np.isfinite(value) and 0 < error < np.inf):
        return f"{value:.6g} ± {error:g} {unit}".strip()
    last = int(f"{error:.1e}".partition("e")[2]) - 1
    power = int(np.floor(np.log10(max(abs(value), error))))
    if -4 < power < 6:
        text = f"{round(value, -last):.{max(-last, 0)}f} ± {round(error, -last):.{max(-last, 0)}f}"
        return f"({text}) {unit}" if unit[:1].isdigit() else f"{text} {unit}".strip()
    digits, scale = max(power - last, 0), 10.0**power
    return f"({value / scale:.{digits}f} ± {error / scale:.{digits}f})e{power} {unit}".strip()

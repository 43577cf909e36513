"""Pick single spectra out of containers, as plain arrays to draw."""

from typing import Any, NamedTuple

import astropy.units as u
import numpy as np

from ..contract.kinds import members, spectral_index
from ..contract.uncertainty import to_sigma
from ..grid.layout import stretches
from ..numerics.arrays import Bools, Floats


class Trace(NamedTuple):
    """One spectrum. ``breaks`` are the first pixels after gaps in the axis."""

    axis: Floats
    flux: Floats
    sigma: Floats | None
    bad: Bools
    breaks: list[int]

    def broken(self, values: Floats) -> Floats:
        """``values`` with NaN at each gap, so that no line is drawn across."""
        return np.insert(values, self.breaks, np.nan)


def brightest(spectrum: Any) -> tuple[int, ...]:
    """The position in a stack of the spectrum with the most unmasked flux."""
    usable = np.isfinite(spectrum.data) & (True if spectrum.mask is None else spectrum.mask == 0)
    index = spectral_index(spectrum)
    total = np.where(
        usable.any(axis=index), np.sum(spectrum.data, axis=index, where=usable), -np.inf
    )
    return tuple(int(i) for i in np.unravel_index(np.argmax(total), total.shape))


def position(container: Any, index: Any) -> tuple[int, ...]:
    """``index`` as a tuple, or by default the brightest spectrum of the first member."""
    return (
        brightest(members(container)[0]) if index is None else tuple(np.atleast_1d(index).tolist())
    )


def traces(container: Any, where: tuple[int, ...], like: Any) -> list[Trace]:
    """The spectrum at ``where`` in each member, in the units of the spectrum ``like``."""
    found = []
    for one in members(container):
        index, shape = spectral_index(one), one.flux.shape
        others = shape[:index] + shape[index + 1 :]
        if len(where) != len(others) or any(
            not -n <= i < n for i, n in zip(where, others, strict=True)
        ):
            raise ValueError(
                f"index={where} does not pick one spectrum from a stack of shape {others}."
            )
        pick: Any = (*where[:index], slice(None), *where[index:])
        axis = u.Quantity(one.spectral_axis.value, one.spectral_axis.unit, dtype=float)
        factor = one.flux.unit.to(like.flux.unit, np.ones(axis.size), u.spectral_density(axis))
        flux = one.data[pick] * factor
        error = None if one.uncertainty is None else one.uncertainty[pick]
        sigma = to_sigma(error, one.flux.unit)
        bad = ~np.isfinite(flux) | (
            False if one.mask is None else np.broadcast_to(one.mask, shape)[pick] != 0
        )
        breaks = [part.start for part in stretches(axis.value, axis.size, None)[1:]]
        values = axis.to_value(like.spectral_axis.unit, u.spectral())
        found.append(Trace(values, flux, None if sigma is None else sigma * factor, bad, breaks))
    return found


def labelled(name: str, unit: u.UnitBase) -> str:
    """An axis label."""
    return f"{name} [{unit:latex_inline}]" if unit != u.one else f"{name} [no unit]"


def axis_label(unit: u.UnitBase) -> str:
    """The label of a spectral axis."""
    kinds = {
        "Wavelength": u.m,
        "Frequency": u.Hz,
        "Energy": u.J,
        "Velocity": u.m / u.s,
        "Wavenumber": u.m**-1,
    }
    return labelled(next((k for k, v in kinds.items() if unit.is_equivalent(v)), "Position"), unit)

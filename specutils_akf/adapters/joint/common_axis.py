"""Move spectra whose axes differ a little to common pixels, and their predictions back."""

from typing import Any

import astropy.units as u
import numpy as np
from scipy import ndimage

from ...numerics.arrays import Bools, Floats

# A pixel is usable on the common axis if it is within this many pixels of a usable one's centre
# on both sides, which excludes those in gaps.
NEAR = 2.5


def in_common_unit(axes: list[Any]) -> list[Floats | None]:
    """Each axis in the unit of the first; None if there is none, or it does not convert."""
    return [
        u.Quantity(axis.value, axis.unit, float).to_value(axes[0].unit, u.spectral())
        if axis is not None and axis.unit.is_equivalent(axes[0].unit, u.spectral())
        else None
        for axis in axes
    ]


def common_axis(axes: list[Floats]) -> Floats:
    """The middle one of some axes, rising, and extended by those that reach further."""
    rising = sorted((np.sort(axis) for axis in axes), key=lambda axis: axis[0] + axis[-1])
    common = rising[len(rising) // 2]
    for axis in rising:
        first, last = np.diff(common)[[0, -1]] / 2
        common = np.r_[axis[axis < common[0] - first], common, axis[axis > common[-1] + last]]
    return common


def _places(old: Floats, new: Floats) -> Floats:
    order = np.argsort(old, kind="stable")
    return np.interp(new, old[order], order)


def moved(values: Floats, old: Floats, new: Floats, *, smooth: bool = True) -> Floats:
    """Rows of ``values`` on the ``new`` axis: by a spline, or else in straight lines."""
    order, places = 5 if smooth else 1, [_places(old, new)]
    return np.array(
        [ndimage.map_coordinates(x, places, order=order, mode="mirror") for x in values]
    )


def usable(good: Bools, old: Floats, new: Floats) -> Bools:
    """Which new pixels lie between usable old ones."""
    places = _places(old, new)
    left, right = np.floor(places + 1e-6).astype(int), np.ceil(places - 1e-6).astype(int)
    close = np.abs(old[right] - old[left]) < NEAR * np.abs(np.gradient(new))
    return good[:, left] & good[:, right] & close & (new >= old.min()) & (new <= old.max())

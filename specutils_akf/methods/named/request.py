"""What is asked of one spectrum, and where the named lines fall on its axis.

A position is the speed of light times ln(wavelength in vacuum). So it is in km/s, and a difference
of positions is a velocity.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from ...numerics.arrays import Floats
from ...numerics.gaps import interpolate
from ..lines.segment import Segment
from .known_lines import KnownLine

LIGHT_SPEED = 299792.458  # km/s
Profile = Literal["auto", "gaussian", "voigt"]


class Request(NamedTuple):
    """The named lines of one spectrum, and the options for them.

    Attributes
    ----------
    positions
        The position of each pixel.
    wanted, known
        The position of each name at the stated redshift, and the nebular line that it is, if any.
    redshift
        The stated one.
    tolerance
        How far the lines may be from there, in km/s.
    instrument
        The sigma of the instrument's profile at each pixel, in km/s. It is zero if it is unknown.
    energy
        The energy flux of a line of unit flux at each pixel, or anything proportional to that.
    profile
        Whether lines have Lorentzian wings: never, always, or where those are significant.
    convention
        That of velocities: "optical", "radio" or "relativistic".
    """

    positions: Floats
    wanted: Floats
    known: Sequence[KnownLine | None]
    redshift: float
    tolerance: float
    instrument: Floats
    energy: Floats
    profile: Profile
    convention: str


class Place(NamedTuple):
    """Where a line falls in a segment.

    Attributes
    ----------
    position, centre, pixel
        The position, the same on the segment's axis, and the nearest pixel.
    per_velocity
        The change along the axis for 1 km/s. It is negative on an axis of frequency.
    pixel_size, instrument
        The size of a pixel, and the sigma of the instrument's profile, in km/s.
    energy
        As in `Request`.
    """

    position: float
    centre: float
    pixel: int
    per_velocity: float
    pixel_size: float
    instrument: float
    energy: float


class VelocityAxis:
    """The ``positions`` of a ``segment``'s pixels, with ``sizes`` and ``usual_size`` in km/s."""

    def __init__(self, segment: Segment, request: Request) -> None:
        self.segment, self.request = segment, request
        self.positions = request.positions[segment.pixels]
        self._rising = slice(None, None, 1 if self.positions[-1] > self.positions[0] else -1)
        self._rising_positions = np.ascontiguousarray(self.positions[self._rising])
        self._rising_x = np.ascontiguousarray(segment.x[self._rising])
        self._range = self._rising_positions[[0, -1]].tolist()
        steps = np.gradient(self.positions)  # an axis may repeat a value
        slopes = np.gradient(segment.x) / np.where(steps == 0, np.nan, steps)
        self._per_velocity = interpolate(slopes, np.isfinite(slopes))
        self.sizes = segment.step / np.abs(self._per_velocity)
        self.usual_size = float(np.median(self.sizes[:: self.sizes.size // 100 + 1]))

    def pixels_at(self, positions: Floats) -> Floats:
        """The fractional pixel at each position, which is NaN beyond the ends."""
        pixels = np.arange(self.segment.size, dtype=float)[self._rising]
        return np.interp(positions, self._rising_positions, pixels, np.nan, np.nan)

    def place_at(self, position: float) -> Place | None:
        """None unless the position lies on or beside a good pixel."""
        segment, (least, most) = self.segment, self._range
        if not least <= position <= most:
            return None
        centre = float(np.interp(position, self._rising_positions, self._rising_x))
        pixel = segment.index_of(centre)
        is_on_a_pixel = abs(self.positions[pixel] - position) <= self.sizes[pixel]
        if not is_on_a_pixel or not segment.good[max(pixel - 1, 0) : pixel + 2].any():
            return None
        return Place(
            position=float(position),
            centre=centre,
            pixel=pixel,
            per_velocity=float(self._per_velocity[pixel]),
            pixel_size=float(self.sizes[pixel]),
            instrument=float(self.request.instrument[segment.pixels[pixel]]),
            energy=float(self.request.energy[segment.pixels[pixel]]),
        )

    def without_instrument(self) -> "VelocityAxis":
        """The same, as if the resolution were unknown."""
        unknown = np.zeros(self.request.instrument.size)
        return VelocityAxis(self.segment, self.request._replace(instrument=unknown))

    def without_spikes(self) -> "VelocityAxis":
        """The same, with the pixels masked that the denoiser took for cosmic rays."""
        segment, none = self.segment, np.zeros(self.segment.size, bool)
        masked = replace(segment, good=segment.good & ~segment.spikes, spikes=none)
        return VelocityAxis(masked, self.request)

    def position_of(self, centre: float) -> float:
        """The position of a place on the segment's axis."""
        return float(np.interp(centre, self.segment.x, self.positions))

"""The lines in the fit of a nebula: those that were named, and the known ones beside them."""

from typing import NamedTuple

import numpy as np

from .known_lines import NEBULAR, KnownLine
from .request import LIGHT_SPEED, Place, VelocityAxis

# A known line is fitted too if it lies within this many km/s of a name, plus this many pixels.
BESIDE_IN_VELOCITY = 5000.0
BESIDE_IN_PIXELS = 10.0
# But not if it is within this many km/s of a name that was not recognised. It may be that one.
SAME_LINE = 300.0


class GasLine(NamedTuple):
    """A line's ``place``, its physics if that is ``known``, and the index of its name, if any."""

    place: Place
    known: KnownLine | None
    name_index: int | None

    @property
    def is_balmer(self) -> bool:
        """Whether it sits in the absorption of stars."""
        return self.known is not None and self.known.kind == "balmer"

    @property
    def may_be_broad(self) -> bool:
        """Whether gas as dense as a broad-line region emits it."""
        return self.known is None or not self.known.is_strictly_forbidden

    @property
    def is_nebular(self) -> bool:
        """Whether it is expected at the velocity of the gas, in emission."""
        return self.known is not None and self.known.kind != "resonance"


def gas_lines(axis: VelocityAxis) -> list[GasLine]:
    """Those that were observed, with their places at the stated redshift."""
    request = axis.request
    places = map(axis.place_at, request.wanted.tolist())
    pairs = enumerate(zip(places, request.known, strict=True))
    lines = [GasLine(place, known, index) for index, (place, known) in pairs if place]
    if not lines:
        return []
    positions = np.array([one.place.position for one in lines])
    reach = BESIDE_IN_VELOCITY + BESIDE_IN_PIXELS * np.array([o.place.pixel_size for o in lines])
    is_unknown = np.array([one.known is None for one in lines])
    named = {one.name for one in request.known if one}
    for known in NEBULAR:
        if known.name in named:
            continue
        position = LIGHT_SPEED * np.log(known.wavelength * (1 + request.redshift))
        apart = np.abs(positions - position)
        is_beside = np.any(apart < reach) and not np.any(apart[is_unknown] < SAME_LINE)
        if is_beside and (place := axis.place_at(position)):
            lines.append(GasLine(place, known, None))
    return lines


def multiplet_ratios(lines: list[GasLine]) -> list[dict[int, float]]:
    """For each line with a flux of its own: its index and its partners', with their flux ratios."""
    index_of = {one.known.name: index for index, one in enumerate(lines) if one.known}
    ratios: dict[int, dict[int, float]] = {}
    for index, one in enumerate(lines):
        main, ratio = index, 1.0
        if one.known and one.known.partner in index_of:
            main = index_of[one.known.partner]
            ratio = one.known.ratio * lines[main].place.energy / one.place.energy
        ratios.setdefault(main, {main: 1.0})[index] = ratio
    return list(ratios.values())

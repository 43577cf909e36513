"""Which of a caller's lines are nebular lines whose physics is known."""

from collections.abc import Sequence

import numpy as np

from ...numerics.arrays import Floats
from .known_lines import NEBULAR, KnownLine
from .request import LIGHT_SPEED
from .species import Species, species_named

# In km/s. It allows for a wavelength that is rounded, or is in air, which is 83 km/s from vacuum.
TOLERANCE_WITH_SPECIES = 150.0
# In km/s. Published wavelengths of one line differ by up to about this much.
TOLERANCE_WITHOUT_SPECIES = 10.0
# A long list of other lines has chance matches, but they are never this fraction of it.
MIN_NEBULAR_SHARE = 0.5

_WAVELENGTHS = np.array([line.wavelength for line in NEBULAR])


def recognised(names: Sequence[str], wavelengths: Floats) -> list[KnownLine | None]:
    """The known line that each name stands for, or None. Wavelengths are Angstroms in vacuum.

    A line is recognised if it is near a known one and its name gives that one's species. In a list
    that is mostly nebular, it is enough that it is very near and that its name gives no other
    species. A known line goes to one name only: the nearest, of those with its species if any.
    """
    speeds = LIGHT_SPEED * np.abs(np.log(np.asarray(wavelengths, float)[:, None] / _WAVELENGTHS))
    near = np.argwhere(speeds <= TOLERANCE_WITH_SPECIES).tolist()
    with_species, without_species = [], []
    for row, number in sorted(near, key=lambda pair: speeds[tuple(pair)]):
        line = NEBULAR[number]
        said, own = species_named(names[row]), species_named(line.name)
        if said & own:
            with_species.append((row, line))
        elif speeds[row, number] <= TOLERANCE_WITHOUT_SPECIES and not _is_other(said, own):
            without_species.append((row, line))
    found = _one_to_one(with_species + without_species)
    if len(found) < MIN_NEBULAR_SHARE * len(names):
        found = _one_to_one(with_species)
    return [found.get(row) for row in range(len(names))]


def _is_other(said: set[Species], own: set[Species]) -> bool:
    """Whether a name that lacks a line's species gives another. The element alone is no other."""
    return bool(said - {Species(species.symbol) for species in own})


def _one_to_one(pairs: list[tuple[int, KnownLine]]) -> dict[int, KnownLine]:
    """The line of each row. Where two pairs share a row or a line, the earlier wins."""
    found: dict[int, KnownLine] = {}
    for row, line in pairs:
        if row not in found and line not in found.values():
            found[row] = line
    return found

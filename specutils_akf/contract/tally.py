"""What one call has done so far, gathered so that each warning comes once."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from astropy.utils.exceptions import AstropyUserWarning

from ..numerics.arrays import Floats

# Spikes above this many sigma are warned of, and so many of the highest are named.
LOUD = 10.0
NAMED = 10
# Counts are sparse if this share of pixels is empty. A change of their sum by this share is told.
SPARSE = 0.6
CHANGED = 0.05
_SPARSE = (
    f"mostly empty pixels, and a total flux that changed by over {CHANGED:.0%}. "
    "Bin to about one count in a pixel first."
)
_EMPTY = "no usable pixel; returned unchanged and masked."
_PLACEHOLDER = "a sigma of zero throughout, which is taken as no uncertainty."
_SKIPPED = "in stretches too short to smooth; returned unchanged."


@dataclass
class Tally:
    """Counts of what should be warned of. ``advance`` is told of each share of work done."""

    advance: Callable[[float], object] = lambda _: None
    empty: int = 0
    placeholders: int = 0
    skipped: int = 0
    sparse: int = 0
    spikes: int = 0
    highest: list[tuple[float, str]] = field(default_factory=list)

    def add_spikes(
        self, heights: Floats, spectrum: tuple[int, ...], coordinates: Floats | None, unit: str
    ) -> None:
        """Note the loud ones among one spectrum's spikes, whose ``heights`` are in sigmas."""
        loud = np.flatnonzero(heights > LOUD)
        self.spikes += loud.size
        for pixel in loud[np.argsort(-heights[loud])[:NAMED]]:
            place = f"pixel {pixel}" + (f" of spectrum {list(spectrum)}" if spectrum else "")
            if coordinates is not None:
                place += f" at {coordinates[pixel]:.7g} {unit}"
            self.highest.append((heights[pixel], place))
        self.highest = sorted(self.highest, reverse=True)[:NAMED]

    def check_total(self, before: Floats, after: Floats) -> None:
        """Note sparse counts whose sum was not kept; both hold one spectrum's usable pixels."""
        if np.count_nonzero(before) < (1 - SPARSE) * before.size and before.sum() > 0:
            self.sparse += bool(abs(after.sum() / before.sum() - 1) > CHANGED)

    def warn(self, stacklevel: int) -> None:
        """Issue the warnings; ``stacklevel`` is as for `warnings.warn` in the caller."""
        named = ", ".join(f"{place} ({height:.0f} sigma)" for height, place in self.highest)
        removed = (
            f"above {LOUD:g} sigma and narrower than the lines, and taken for noise: {named}"
            + (", and others" if self.spikes > NAMED else "")
            + ". If real lines are this narrow, give spikes='keep' (--spikes keep)."
        )
        for count, one, several, fate in (
            (self.empty, "spectrum has", "spectra have", _EMPTY),
            (self.placeholders, "spectrum has", "spectra have", _PLACEHOLDER),
            (self.skipped, "usable pixel lies", "usable pixels lie", _SKIPPED),
            (self.sparse, "spectrum has", "spectra have", _SPARSE),
            (self.spikes, "spike was", "spikes were", removed),
        ):
            if count:
                text = f"{count} {one if count == 1 else several} {fate}"
                warnings.warn(text, AstropyUserWarning, stacklevel=stacklevel + 1)

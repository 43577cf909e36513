"""What one call has done so far, gathered so that each warning comes once."""

import warnings
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from astropy.utils.exceptions import AstropyUserWarning

from ..methods.noise.evidence import Conflict
from ..numerics.arrays import Floats

# Spikes above this many sigma are warned of, and so many of the highest are named.
LOUD = 10.0
NAMED = 10
# By kind: what is counted, in the singular and the plural, and what became of it.
_SPECTRA = ("spectrum has", "spectra have")
_TEXTS = {
    "empty": (*_SPECTRA, "no usable pixel; returned unchanged and masked."),
    "placeholder": (*_SPECTRA, "a sigma of zero throughout, which is taken as no uncertainty."),
    "skipped": (
        "usable pixel lies",
        "usable pixels lie",
        "in stretches too short to smooth; returned unchanged.",
    ),
    "filled": (
        "pixel holds",
        "pixels hold",
        "a value far from all others, such as -9999, which was taken to stand for no data; masked.",
    ),
}
_CONFLICTS = {
    Conflict.MORE_NOISE: "far more noise than the errors state. If they are right and that is "
    "real structure, give trust_errors=True (--trust-errors); if they are wrong, leave them out.",
    Conflict.LESS_NOISE: "far less noise than the errors state. Check that they are standard "
    "deviations, and use data that have not been smoothed.",
    Conflict.NO_NOISE: "no noise that can be told from the signal, as in a model or after "
    "smoothing. Stated errors stay in the result's, and without them its errors are too small. "
    "Use data that have not been smoothed.",
    Conflict.SUM_CHANGED: "a summed flux that denoising changed by over 5%, as happens to a few "
    "counts that were resampled. Use the counts on their own pixels, or bin them first.",
    Conflict.NO_MATCH: "no significant match to the templates at any redshift, so they were not "
    "used. Give templates that are more alike, or redshift= (--redshift) if you know it.",
}


@dataclass
class WarningCounts:
    """Counts of what should be warned of. ``advance`` is told of each share of work done."""

    advance: Callable[[float], object] = lambda _: None
    counts: Counter[str] = field(default_factory=Counter)
    conflicts: Counter[Conflict] = field(default_factory=Counter)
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

    def warn(self, stacklevel: int) -> None:
        """Issue the warnings; ``stacklevel`` is as for `warnings.warn` in the caller."""
        named = ", ".join(f"{place} ({height:.0f} sigma)" for height, place in self.highest)
        removed = (
            f"above {LOUD:g} sigma and narrower than the lines, and taken for noise: {named}"
            + (", and others" if self.spikes > NAMED else "")
            + ". If real lines are this narrow, give spikes='keep' (--spikes keep)."
        )
        for count, one, several, fate in (
            *((self.counts[kind], *texts) for kind, texts in _TEXTS.items()),
            *((self.conflicts[kind], *_SPECTRA, text) for kind, text in _CONFLICTS.items()),
            (self.spikes, "spike was", "spikes were", removed),
        ):
            if count:
                text = f"{count} {one if count == 1 else several} {fate}"
                warnings.warn(text, AstropyUserWarning, stacklevel=stacklevel + 1)

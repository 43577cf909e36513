"""What the ways of measuring named lines have in common: two defaults, and their result."""

from collections.abc import Sequence
from typing import NamedTuple

from ..lines.records import Doubt, Line
from .tied_fit import Solution

# Without any line to take a width from, and without a resolution, the FWHM is this many pixels.
USUAL_FWHM = 3.0
# No flux is expected beyond this many times what the highest pixel near the line allows, or this
# many times its noise. The prior only keeps lines that coincide from cancelling without bound.
FLUX_PRIOR_IN_PEAKS = 10.0
FLUX_PRIOR_IN_SIGMAS = 30.0


class Outcome(NamedTuple):
    """The ``lines``, of which some may have no name, and the local fits that they came from.

    ``far_shift`` is their velocity from the stated redshift if that is over their FWHM, or zero.
    With ``covers_all_names``, a name that has no line was not observed. ``has_emission`` says that
    the lines of gas were seen.
    """

    lines: list[Line]
    solutions: Sequence[Solution] = ()
    far_shift: float = 0.0
    doubts: tuple[Doubt, ...] = ()
    covers_all_names: bool = False
    has_emission: bool = False

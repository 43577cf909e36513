"""What each way of measuring named lines returns."""

from collections.abc import Sequence
from typing import NamedTuple

from ..lines.records import Line
from .tied_fit import Solution

# Without any line to take a width from, and without a resolution, the FWHM is this many pixels.
USUAL_FWHM = 3.0


class Outcome(NamedTuple):
    """The ``lines``, of which some may have no name, and the local fits that they came from.

    ``far_shift`` is their velocity from the stated redshift if that is over their FWHM, or zero.
    With ``is_complete``, the names that have no line were not observed. With ``is_blank``, no
    emission was seen.
    """

    lines: list[Line]
    solutions: Sequence[Solution] = ()
    far_shift: float = 0.0
    is_complete: bool = False
    is_blank: bool = False

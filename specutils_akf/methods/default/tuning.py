"""The settings that the default method's estimators take."""

from typing import NamedTuple

from ...numerics.bands import SHARP_MOMENTS


class Tuning(NamedTuple):
    """The sharp filters' vanishing ``moments``; ``keep`` takes one-pixel features for lines."""

    moments: int = SHARP_MOMENTS
    levels: int | None = None
    keep: bool = False

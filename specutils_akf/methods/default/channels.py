"""What each row of a network's inputs and outputs holds. The sizes of its layers follow.

A network has a stage for each group of bands, and takes and gives rows at that group's rate.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ...numerics.bands import GROUPS, STRIDES, groups

# The name of each quantity, in order, and its number of rows.
Layout = Mapping[str, int]


class Architecture(NamedTuple):
    """For each stage: the channels inside, and the rows in and out."""

    widths: tuple[int, ...]
    inputs: tuple[Layout, ...]
    outputs: tuple[Layout, ...]


_BANK = groups(STRIDES[-1])
_SHARP = [group.sharp for group in _BANK]
_BOTH = [group.levels.size for group in _BANK]
_LEVELS = [len(levels) for levels in GROUPS]
_CONTEXT = dict.fromkeys(("log_scatter", "log_floor", "no_errors", "keep", "log_base"), 1)


def _scores(count: int) -> dict[str, int]:
    return {"score": count, "magnitude": count}


# The noise is described in each band of the finest group, and once for all coarser ones.
NOISE_BANDS = _BOTH[0] + 1
NOISE = Architecture(
    widths=(16, 24, 40, 40),
    inputs=(
        {**_scores(_SHARP[0]), "departure": 2, "excess_error": 1, "missing": 1},
        {**_scores(_SHARP[1]), "height": 2, "padding": 1, **_CONTEXT},
        {**_scores(_SHARP[2]), "log_power": _SHARP[0], **_CONTEXT},
        {**_scores(_SHARP[3]), **_CONTEXT},
    ),
    outputs=({"far": 1, "weight": 1, "line": 1, "spike": 1}, {}, {"log_band": NOISE_BANDS}, {}),
)
GAINS = Architecture(
    widths=(24, 40, 64, 64),
    inputs=(
        {**_scores(_BOTH[0]), "replaced": 1, "line": 1},
        _scores(_BOTH[1]),
        {**_scores(_BOTH[2]), "log_band": NOISE_BANDS},
        _scores(_BOTH[3]),
    ),
    outputs=(
        {"log_gain": _BOTH[0], "blend": 1, "log_error": 1, "log_noise": 1},
        *({"log_gain": count} for count in _BOTH[1:]),
    ),
)
COUNTS = Architecture(
    widths=(16, 24, 40, 40),
    inputs=tuple({**_scores(count), "log_counts": 1, "missing": 1} for count in _LEVELS),
    outputs=({"log_gain": _LEVELS[0], "log_error": 1}, *({"log_gain": n} for n in _LEVELS[1:])),
)


def size(layout: Layout) -> int:
    """The number of rows."""
    return sum(layout.values())


def split(layout: Layout, array: Any) -> dict[str, Any]:
    """The rows of an array, by name."""
    named, start = {}, 0
    for name, count in layout.items():
        named[name] = array[..., start : start + count, :]
        start += count
    return named

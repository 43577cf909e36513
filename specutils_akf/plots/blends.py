"""Which lines share a panel of `plot_lines`, and which panels there is room for."""

from collections.abc import Sequence

import numpy as np

from ..numerics.rows import grouped
from .fitted import FittedLine

# Five rows of four panels fill a page.
MAX_PANELS = 20
# More lines than this cannot be told apart by colour, or named in a title.
MAX_LINES_IN_PANEL = 5
# A panel reaches this many FWHM beyond the centres of its lines, to show the continuum.
MARGIN_IN_FWHM = 3.0
# A line is a mere spike in a panel that is over this many times as wide as it is.
MAX_PANEL_IN_FWHM = 50.0
# A line that is this many times as wide as another is that one's background, and no neighbour.
BROAD_RATIO = 4.0
# Lines that lie on a broad one stay together if they are closer than this many mean FWHM.
CLOSE_IN_FWHM = 2.0

Group = list[FittedLine]


def extent(lines: Sequence[FittedLine], margin: float = MARGIN_IN_FWHM) -> tuple[float, float]:
    """The range of the axis that holds each line, with a ``margin`` in units of its FWHM."""
    return (
        min(line.centre - margin * line.fwhm for line in lines),
        max(line.centre + margin * line.fwhm for line in lines),
    )


def panel_groups(lines: Sequence[FittedLine]) -> list[Group]:
    """The lines of each panel, with the panels of detections first, each kind along the axis.

    The last to be left out for want of room are detections, and the most significant.
    """
    rising = sorted(lines, key=lambda line: line.centre)
    blends = grouped((line.member, line.blend) for line in rising)
    pending: list[Group] = []
    for (_, blend), indices in blends.items():
        own = [rising[k] for k in indices]
        pending += [own] if blend else [[line] for line in own]
    groups = []
    while pending:
        group = pending.pop()
        if _is_readable(group):
            groups.append(group)
        else:
            pending += _split(group)
    groups.sort(key=lambda group: (_is_undetected(group), -_significance(group)))
    return sorted(
        groups[:MAX_PANELS],
        key=lambda group: (_is_undetected(group), group[0].centre, group[0].member),
    )


def _is_undetected(group: Group) -> bool:
    return not any(line.detected for line in group)


def _significance(group: Group) -> float:
    return float(np.nan_to_num([line.significance for line in group]).max())


def _is_readable(group: Group) -> bool:
    low, high = extent(group)
    narrowest = min(line.fwhm for line in group)
    has_room = len(group) <= MAX_LINES_IN_PANEL and high - low <= MAX_PANEL_IN_FWHM * narrowest
    return len(group) == 1 or has_room


def _split(group: Group) -> list[Group]:
    """Part a broad line from those that lie on it, or else cut a chain at its widest gap."""
    widest = max(group, key=lambda line: line.fwhm)
    if widest.fwhm > BROAD_RATIO * min(line.fwhm for line in group):
        return [[widest], *_close_together([line for line in group if line is not widest])]
    cut = 1 + int(np.argmax(np.diff([line.centre for line in group])))
    return [group[:cut], group[cut:]]


def _close_together(lines: Group) -> list[Group]:
    """The runs of neighbours among lines that are in the order of the axis."""
    runs = [[lines[0]]]
    for line in lines[1:]:
        previous = runs[-1][-1]
        if line.centre - previous.centre > CLOSE_IN_FWHM * (line.fwhm + previous.fwhm) / 2:
            runs.append([])
        runs[-1].append(line)
    return runs

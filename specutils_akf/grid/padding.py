"""Extend a stretch to a power-of-two length."""

from dataclasses import replace

from ..methods.base import Segment
from ..methods.settings import octaves


def padded(segment: Segment, margin: int) -> Segment:
    """Mirror both ends, by ``margin`` at the start and at least that at the end.

    A periodic transform then wraps round only in the padding.
    """
    n = segment.flux.size
    frame = replace(segment, padding=(margin, (1 << octaves(n + 2 * margin)) - n - margin))
    return replace(
        frame,
        flux=frame.extend(segment.flux),
        sigma=None if segment.sigma is None else frame.extend(segment.sigma),
        good=frame.extend(segment.good),
        variance=None if segment.variance is None else frame.extend(segment.variance),
    )

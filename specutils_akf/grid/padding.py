"""Extend a stretch to a power-of-two length."""

from dataclasses import replace

from ..methods.base import Samples
from ..methods.settings import octaves


def padded(samples: Samples, margin: int) -> Samples:
    """Mirror both ends, by ``margin`` at the start and at least that at the end.

    A periodic transform then wraps round only in the padding.
    """
    n = samples.flux.size
    frame = replace(samples, padding=(margin, (1 << octaves(n + 2 * margin)) - n - margin))
    return replace(
        frame,
        flux=frame.extend(samples.flux),
        sigma=None if samples.sigma is None else frame.extend(samples.sigma),
        good=frame.extend(samples.good),
        variance=None if samples.variance is None else frame.extend(samples.variance),
    )

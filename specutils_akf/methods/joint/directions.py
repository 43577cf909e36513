"""Find the combinations of spectra that hold more than noise."""

import numpy as np
from scipy import linalg

from ...numerics.arrays import Bools, Floats
from .spaxels import SpaxelGrid

# The search bins so many (spaxels on a side, pixels), in turn. Binning brings out components
# that are too faint at full resolution.
SEARCHES = ((1, 2), (2, 2), (1, 8), (2, 8), (1, 32), (4, 32))
# A singular value counts if it is this factor beyond the largest that noise gives.
BEYOND = 1.02
# More components than this gain little, and each costs as much as a spectrum.
MOST = 96
# Holes are filled from so many components, in turn, so that they do not become one themselves.
FILLING_RANKS = (1, 1, 1, 2, 2, 3, 4, 6, 8, 12, 16)


def bin_pixels(values: Floats, size: int) -> Floats:
    """Sums of so many pixels, scaled to keep the variance of white noise."""
    count = values.shape[1] // size
    return values[:, : count * size].reshape(len(values), count, size) @ np.full(size, size**-0.5)


def leading(values: Floats, most: int, above: float = 0.0) -> Floats:
    """The first left singular vectors, as columns, whose singular values are ``above`` this."""
    wide = values.shape[0] <= values.shape[1]
    gram = values @ values.T if wide else values.T @ values
    if min(most, len(gram)) < 1:
        return np.empty((len(values), 0))
    first = max(len(gram) - most, 0)
    power, vectors = linalg.eigh(gram, subset_by_index=(first, len(gram) - 1), check_finite=False)
    chosen = np.flatnonzero(power > max(above**2, 1e-13 * power[-1]))[::-1]
    return vectors[:, chosen] if wide else values @ vectors[:, chosen] / np.sqrt(power[chosen])


def fill_holes(values: Floats, good: Bools) -> None:
    """Put what the other spectra predict into the unusable pixels, in place."""
    holes = np.nonzero(~good)
    partial = np.unique(holes[0])
    basis = np.linalg.norm(values, axis=1)[None] @ values
    for rank in FILLING_RANKS if partial.size else ():
        if rank > max(len(values) // 4, 1):
            break
        fresh = np.random.default_rng(rank).normal(size=(rank - len(basis), values.shape[1]))
        maps = np.linalg.qr(values @ np.vstack([basis, fresh]).T)[0]
        basis = np.linalg.qr((maps.T @ values).T)[0].T
        # Each spectrum is fitted on its usable pixels. The ridge stands for the noise.
        scores = values @ basis.T
        ridge = np.diag(1 / (np.mean(scores**2, axis=0) + 1e-9))
        pairs = (basis[:, None] * basis).reshape(rank * rank, -1)
        normal = (good[partial] @ pairs.T).reshape(-1, rank, rank) + ridge
        seen = (values[partial] * good[partial]) @ basis.T
        scores[partial] = np.linalg.solve(normal + 1e-12 * np.eye(rank), seen[..., None])[..., 0]
        values[holes] = np.einsum("ik,ki->i", scores[holes[0]], basis[:, holes[1]])


def significant(values: Floats, correlation: float, sky: SpaxelGrid | None) -> Floats:
    """Orthonormal columns, with a weight for each spectrum, from the strongest on."""
    found, most = np.empty((len(values), 0)), min(MOST, len(values) // 2)
    across = 1.0 if sky is None else sky.peak
    for side, size in SEARCHES:
        if (side > 1 and sky is None) or values.shape[1] < 4 * size:
            continue
        rest = bin_pixels(values, size)
        rest -= found @ (found.T @ rest)
        bins = None if sky is None or side == 1 else sky.binned(side)
        level = 1 + 2 * correlation * (1 - 1 / size)
        if sky is not None and bins is not None:
            rest, spread = bins @ rest, np.mean(np.sum(bins.T * sky.covary(bins.T), axis=0))
        else:
            spread = 1.0
        # The edge of Marchenko and Pastur's law, with each side's noise at its loudest.
        rows, columns = rest.shape
        edge = np.sqrt(rows * spread * (1 + 2 * correlation)) + np.sqrt(columns * level * across)
        new = leading(rest, most - found.shape[1], BEYOND * edge)
        found = np.linalg.qr(np.hstack([found, new if bins is None else bins.T @ new]))[0]
    return found

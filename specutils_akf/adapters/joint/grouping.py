"""Which spectra share with which. Groups are of bounded size, so that cost grows linearly."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph

from ...numerics.arrays import Bools, Floats
from ..rows import Rows

# A cube is cut into tiles of at most so many spaxels on a side, and a stack into groups of as
# many spectra as such a tile has.
SIDE = 36
# Two axes are alike if this share of the longer is common to both, and their pixels differ in
# size by less than this factor.
COMMON = 0.5
PIXEL_RATIO = 1.5


class Member(NamedTuple):
    """One spectrum: which of the call's arrays holds it, and its number there."""

    owner: int
    number: int


class SharingGroup(NamedTuple):
    """Spectra that share. For a tile of a cube, ``shape`` is theirs on the sky."""

    members: list[Member]
    shape: tuple[int, ...] | None = None


def sharing_groups(arrays: list[Rows], axes: list[Floats | None]) -> list[SharingGroup]:
    """Every spectrum of these arrays, whose axes are in a common unit, in some group."""
    groups, stacks = [], []
    for owner, rows in enumerate(arrays):
        if sum(n > 1 for n in rows.shape) > 1:
            groups += _tiles(owner, rows.shape)
        else:
            stacks.append(owner)
    for family in _families([axes[owner] for owner in stacks]):
        owners = [stacks[i] for i in family]
        members = [Member(o, n) for o in owners for n in range(math.prod(arrays[o].shape))]
        members.sort(key=lambda member: _rank(arrays[member.owner], member.number))
        parts = np.array_split(np.arange(len(members)), max(-(-len(members) // SIDE**2), 1))
        groups += [SharingGroup([members[i] for i in part]) for part in parts]
    return [group for group in groups if group.members]


def _rank(rows: Rows, number: int) -> tuple[float, float]:
    """A key that only the data decide, so that the order of the rows does not matter."""
    block = rows.block(np.array([number]))
    flux = block.flux[block.good]
    return (float(np.median(flux)), float(flux.sum())) if flux.size else (-np.inf, 0.0)


def _tiles(owner: int, shape: tuple[int, ...]) -> list[SharingGroup]:
    """The last two axes longer than one are the sky; any other, such as Stokes, is not shared."""
    sky = [axis for axis, n in enumerate(shape) if n > 1][-2:]
    counts = (-(-n // SIDE) if axis in sky else max(n, 1) for axis, n in enumerate(shape))
    cuts = [np.array_split(np.arange(n), count) for n, count in zip(shape, counts, strict=True)]
    return [
        SharingGroup(
            [Member(owner, n) for n in np.ravel_multi_index(np.ix_(*tile), shape).ravel().tolist()],
            tuple(tile[axis].size for axis in sky),
        )
        for tile in product(*cuts)
    ]


def span(axis: Floats | None) -> tuple[float, float, float]:
    """The ends of an axis, and the mean size of its pixels."""
    return (np.nan,) * 3 if axis is None else (axis.min(), axis.max(), np.ptp(axis) / axis.size)


def are_alike(first: Floats, second: Floats) -> Bools:
    """Whether spectra on these axes may share. The last dimension of each holds a `span`."""
    least, most = np.minimum(first, second), np.maximum(first, second)
    longer = np.maximum(*(spans[..., 1] - spans[..., 0] for spans in (first, second)))
    overlap = least[..., 1] - most[..., 0] > COMMON * longer
    return overlap & (most[..., 2] < PIXEL_RATIO * least[..., 2])


def _families(axes: list[Floats | None]) -> list[list[int]]:
    """The places of the axes in each set that is joined by being alike."""
    if not axes:
        return []
    spans, kinds = np.unique([span(axis) for axis in axes], axis=0, return_inverse=True)
    count, labels = csgraph.connected_components(are_alike(spans[:, None], spans), directed=False)
    return [np.flatnonzero(labels[kinds.ravel()] == label).tolist() for label in range(count)]

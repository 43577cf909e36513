"""The noise that spectra have in common: between neighbouring spaxels, and across a whole group.

It is measured at the highest frequencies that the noise reaches, which real lines hardly do.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, ndimage

from ...numerics.arrays import Bools, Floats

# The noise reaches the frequencies at which it has this share of its mean power.
REACHED = 0.12
# The highest share of those tells what neighbours have in common, and the highest of these shares
# what all have. The second is narrower, since the mean of many spectra shows the faintest signal.
NEIGHBOURS_BAND, COMMON_BAND = 0.5, 0.15
# So many frequencies give each spatial mode's power to 9%, before smoothing.
ENOUGH = 256
# Whitening takes no mode as quieter than this share of the mean, since errors in each spaxel's
# sigma would then pass for components.
QUIETEST = 0.5
# Even copies of one spectrum are taken to have this share of their noise to themselves.
LEAST_OWN = 0.05
# An excess of power counts beyond so many sigma.
SIGNIFICANT = 3.0


def finest_noise(residuals: Floats, colour: Floats) -> Floats:
    """The highest frequencies of rows of noise with this power spectrum, at unit variance."""
    stop = int(np.flatnonzero(colour >= REACHED * colour.mean())[-1]) + 1
    band = slice(max(stop - max(int(NEIGHBOURS_BAND * stop), 8), 0), stop)
    top = fft.dct(residuals, norm="ortho")[:, band] / np.sqrt(colour[band].clip(REACHED))
    return top / (np.sqrt(np.mean(top**2, axis=1, keepdims=True)) + 1e-30)


@dataclass(frozen=True)
class SharedNoise:
    """The correlation between spectra of noise that has unit variance in each.

    One part lies along ``direction``, as when one sky spectrum was subtracted from all, and is
    ``common`` times the rest there. In a cube, the rest has the ``power`` of each cosine mode of
    the grid of spaxels, of which those ``present`` have a row. ``others`` holds directions, as
    columns, along which noise is still higher once those two are whitened, and its variance there.
    """

    direction: Floats
    common: float = 0.0
    present: Bools | None = None
    power: Floats | None = None
    others: tuple[Floats, Floats] | None = None

    @classmethod
    def measured(cls, top: Floats, sigma: Floats, present: Bools | None) -> "SharedNoise":
        """From the `finest_noise` of spectra whose noise is about ``sigma``."""
        direction = (sigma.min() / sigma) / np.linalg.norm(sigma.min() / sigma)
        power = None if present is None else _mode_power(top[:, -ENOUGH:], present)
        noise = cls(direction, 0.0, present, power)
        highest = noise.whitened(_highest(top))
        along = direction @ highest
        others = (len(top) - 1) * (1 if power is None else np.mean(power / power.clip(QUIETEST)))
        total = np.sum(highest**2)
        rest = max((total - along @ along) / max(others, 1), LEAST_OWN * total / len(top), 1e-30)
        samples = along.size * (1 - 1 / max(len(top), 2))
        ratio = float(along @ along / rest)
        return replace(noise, common=ratio - 1) if ratio > _most_by_chance(samples) else noise

    def with_others(self, top: Floats, directions: Floats) -> "SharedNoise":
        """Add the noise that only some spectra share, as with a second sky or a repeated file.

        It is sought along ``directions``, orthonormal columns with a weight for each whitened row.
        """
        highest = directions.T @ self.whitened(_highest(top))
        levels = np.mean(highest**2, axis=1)
        higher = levels > _most_by_chance(highest.shape[1])
        if not higher.any():
            return self
        return replace(self, others=(directions[:, higher], levels[higher]))

    @property
    def own(self) -> float:
        """The share of the variance that is not common to all."""
        return 1 / (1 + self.common * self._peak / self.direction.size)

    @property
    def spaxels_in_beam(self) -> float:
        """The sum of a spaxel's squared correlations: about how many share each one's noise."""
        return 1.0 if self.power is None else float(np.mean(self.power**2))

    @property
    def _peak(self) -> float:
        return 1.0 if self.power is None else float(self.power[0, 0])

    def whitened(self, rows: Floats) -> Floats:
        """Combinations of the rows whose noise is independent, and of unit variance."""
        rows = self._along(self._spatial(rows, -0.5, QUIETEST), -0.5)
        return self._among_others(rows, -0.5) / np.sqrt(self.own)

    def coloured(self, rows: Floats, least: float = QUIETEST) -> Floats:
        """Undo `whitened`; with a ``least`` power of zero, turn white noise into this."""
        rows = self._along(self._among_others(rows, 0.5), 0.5)
        return self._spatial(rows, 0.5, least) * np.sqrt(self.own)

    def _among_others(self, rows: Floats, exponent: float) -> Floats:
        if self.others is None:
            return rows
        directions, levels = self.others
        return rows + directions * (levels**exponent - 1) @ (directions.T @ rows)

    def _along(self, rows: Floats, exponent: float) -> Floats:
        if not self.common:
            return rows
        change = (1 + self.common) ** exponent - 1
        return rows + np.outer(change * self.direction, self.direction @ rows).astype(rows.dtype)

    def _spatial(self, rows: Floats, exponent: float, least: float) -> Floats:
        if self.present is None or self.power is None:
            return rows
        modes = to_modes(filled_in(rows, self.present))
        modes *= (self.power.clip(least) ** exponent)[..., None]
        return from_modes(modes)[self.present]


def _most_by_chance(samples: float) -> float:
    """The highest mean square that so many samples of unit noise are taken to give."""
    return 1 + SIGNIFICANT * np.sqrt(2 / samples)


def _highest(top: Floats) -> Floats:
    return top[:, -max(int(top.shape[1] * COMMON_BAND / NEIGHBOURS_BAND), 8) :]


def filled_in(rows: Floats, present: Bools) -> Floats:
    """Rows laid out on the grid of spaxels; an absent one takes its nearest neighbour's."""
    nearest = ndimage.distance_transform_edt(~present, return_indices=True)[1]
    return rows[(np.cumsum(present).reshape(present.shape) - 1)[tuple(nearest)]]


def to_modes(cube: Floats) -> Floats:
    """The cosine transform of each map."""
    return fft.dctn(cube, axes=(0, 1), norm="ortho")


def from_modes(modes: Floats) -> Floats:
    """Undo `to_modes`."""
    return fft.idctn(modes, axes=(0, 1), norm="ortho")


def _mode_power(rows: Floats, present: Bools) -> Floats | None:
    """None if neighbours are independent. What all spaxels share is left out of the first mode."""
    cube = np.zeros((*present.shape, rows.shape[1]))
    cube[present] = rows - rows.mean(axis=0)
    products = [np.sum(cube[1:] * cube[:-1]), np.sum(cube[:, 1:] * cube[:, :-1])]
    if max(products) < max(0.02 * rows.size, SIGNIFICANT * np.sqrt(rows.size)):
        return None
    power = np.mean(to_modes(filled_in(rows, present)) ** 2, axis=-1)
    power[0, 0] = min(power[0, 0], 1.3 * max(power[0, 1], power[1, 0]))
    # Smoothing may move a mode's power by no more than its sampling error.
    chance = 1 + np.sqrt(2 / rows.shape[1])
    power = ndimage.median_filter(power, 3, mode="mirror").clip(power / chance, power * chance)
    return power / power.mean()

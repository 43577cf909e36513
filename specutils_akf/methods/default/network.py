"""The trained networks, in plain numpy.

Each is a U-Net of four stages, at 1/2, 1/4, 1/16 and 1/64 of the pixel rate, with a summary of
the whole spectrum passed to every stage. ``training/model.py`` is the same in torch.
"""

from collections.abc import Mapping, Sequence
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

import numpy as np
from scipy.linalg.blas import sgemm

# Each stage merges so many samples of the one before; the first merges pixels.
MERGED = (2, 2, 4, 4)
# The dilations of each stage's blocks, on the way down and on the way up.
DOWN = ((1,), (1,), (1, 2), (1, 2))
UP = ((1,), (2,), (1, 3), (4, 1))


def _product(weight: np.ndarray, x: np.ndarray, total: np.ndarray) -> np.ndarray:
    """Add ``x @ weight.T`` into ``total``, which is contiguous. BLAS adds at no cost."""
    sgemm(1, weight, x.T, 1, total.T, overwrite_c=True)
    return total


def _rectified(x: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    """An array of zeros, unlike a single one, lets numpy use its vector instructions."""
    return np.maximum(x, _zeros(x.size).reshape(x.shape), out=out)


@lru_cache(maxsize=64)
def _zeros(size: int) -> np.ndarray:
    return np.zeros(size, np.float32)


class UNet:
    """One network. Inside, arrays are float32, with a column for each channel.

    They have a row for each sample of each spectrum, and the spectra vary fastest. A shift along
    the spectra is then a shift by whole rows, which never reaches from one into another.
    """

    def __init__(self, arrays: Mapping[str, np.ndarray]) -> None:
        self.arrays = {name: np.asfortranarray(x, np.float32) for name, x in arrays.items()}

    def _bias(self, name: str, count: int) -> np.ndarray:
        return self.arrays[f"{name}.bias"][None].repeat(count, axis=0)

    def _affine(self, name: str, *parts: np.ndarray) -> np.ndarray:
        weight, total, start = self.arrays[f"{name}.weight"], self._bias(name, len(parts[0])), 0
        for part in parts:
            _product(weight[:, start : start + part.shape[1]], part, total)
            start += part.shape[1]
        return total

    def _blocks(
        self, stage: str, dilations: Sequence[int], x: np.ndarray, spectra: int
    ) -> np.ndarray:
        for k, dilation in enumerate(dilations):
            taps, step = self.arrays[f"{stage}.{k}.wide.weight"][:, :, 0], dilation * spectra
            hidden = _product(taps[..., 1], x, self._bias(f"{stage}.{k}.wide", len(x)))
            if step < len(x):
                _product(taps[..., 0], x[:-step], hidden[step:])
                _product(taps[..., 2], x[step:], hidden[:-step])
            _product(self.arrays[f"{stage}.{k}.mix.weight"], _rectified(hidden, hidden), x)
        return x

    def __call__(
        self, inputs: Sequence[np.ndarray], hints: Sequence[np.ndarray] | None
    ) -> tuple[list[Any], list[Any]]:
        """The output rows, and each stage's last state as hints for the next network.

        Inputs and outputs are (spectrum, row, sample).
        """
        spectra = len(inputs[0])
        states: list[np.ndarray] = []

        def merged(x: np.ndarray, count: int) -> np.ndarray:
            grouped = x.reshape(-1, count, spectra, x.shape[-1]).swapaxes(1, 2)
            return np.ascontiguousarray(grouped, np.float32).reshape(-1, count * x.shape[-1])

        for k, rows in enumerate(inputs):
            own = rows.transpose(2, 0, 1)
            parts = (
                [merged(own, 1), merged(states[-1], MERGED[k])] if k else [merged(own, MERGED[0])]
            )
            x = self._affine(f"enter.{k}", *parts, *([hints[k]] if hints else []))
            states.append(self._blocks(f"down.{k}", DOWN[k], x, spectra))
        summary = np.hstack([_mean(_rectified(x), spectra) for x in states])
        whole = self._affine("scatter", _rectified(self._affine("gather", summary)))
        for k, x in reversed(list(enumerate(states))):
            x += whole[None, :, -x.shape[1] :].repeat(len(x) // spectra, 0).reshape(x.shape)
            whole = whole[:, : -x.shape[1]]
            if k + 1 < len(states):
                above, count = states[k + 1], MERGED[k + 1]
                risen = _product(self.arrays[f"rise.{k}.weight"], above, merged(x, count))
                risen = risen.reshape(-1, spectra, count, x.shape[1]).swapaxes(1, 2)
                states[k] = x = np.ascontiguousarray(risen).reshape(x.shape)
            self._blocks(f"up.{k}", UP[k], x, spectra)
        outputs = []
        for k, (x, rows) in enumerate(zip(states, inputs, strict=True)):
            if f"leave.{k}.weight" in self.arrays:
                samples = len(x) // spectra
                y = self._affine(f"leave.{k}", x).reshape(
                    samples, spectra, rows.shape[2] // samples, -1
                )
                y = np.ascontiguousarray(y.transpose(1, 3, 0, 2), rows.dtype)
                outputs.append(y.reshape(spectra, -1, rows.shape[2]))
        return outputs, states


def _mean(x: np.ndarray, spectra: int) -> np.ndarray:
    """The mean over the samples of each spectrum."""
    samples = len(x) // spectra
    return (np.full(samples, 1 / samples, np.float32) @ x.reshape(samples, -1)).reshape(spectra, -1)


def read_networks(source: Any) -> list[UNet]:
    """The networks in an ``.npz`` file of plain arrays, which can hold no code."""
    with np.load(source, allow_pickle=False) as arrays:
        numbers = sorted({name[0] for name in arrays})
        return [UNet({k[2:]: arrays[k] for k in arrays if k[0] == n}) for n in numbers]


@cache
def shipped(name: str) -> list[UNet]:
    """The networks that come with the package, for "gaussian" or "poisson" noise."""
    with files(__package__).joinpath(f"{name}.npz").open("rb") as stream:
        return read_networks(stream)

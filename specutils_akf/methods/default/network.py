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
    """One network. Inside, arrays are float32 and (sample, channel)."""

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

    def _blocks(self, stage: str, dilations: Sequence[int], x: np.ndarray) -> np.ndarray:
        for k, step in enumerate(dilations):
            taps = self.arrays[f"{stage}.{k}.wide.weight"][:, :, 0]
            hidden = _product(taps[..., 1], x, self._bias(f"{stage}.{k}.wide", len(x)))
            if step < len(x):
                _product(taps[..., 0], x[:-step], hidden[step:])
                _product(taps[..., 2], x[step:], hidden[:-step])
            _product(self.arrays[f"{stage}.{k}.mix.weight"], _rectified(hidden, hidden), x)
        return x

    def __call__(
        self, inputs: Sequence[np.ndarray], hints: Sequence[np.ndarray] | None
    ) -> tuple[list[Any], list[Any]]:
        """The output rows, and each stage's last state as hints for the next network."""
        states: list[np.ndarray] = []
        for k, rows in enumerate(inputs):
            own = np.ascontiguousarray(rows.T, np.float32)
            below = states[-1] if k else own
            parts = [own] * bool(k) + [below.reshape(len(below) // MERGED[k], -1)]
            x = self._affine(f"enter.{k}", *parts, *([hints[k]] if hints else []))
            states.append(self._blocks(f"down.{k}", DOWN[k], x))
        summary = [np.full((1, len(x)), 1 / len(x), np.float32) @ _rectified(x) for x in states]
        whole = self._affine("scatter", _rectified(self._affine("gather", np.hstack(summary))))
        for k, x in reversed(list(enumerate(states))):
            x += whole[:, -x.shape[1] :].repeat(len(x), axis=0)
            whole = whole[:, : -x.shape[1]]
            if k + 1 < len(states):
                above = states[k + 1]
                _product(self.arrays[f"rise.{k}.weight"], above, x.reshape(len(above), -1))
            self._blocks(f"up.{k}", UP[k], x)
        outputs = [
            self._affine(f"leave.{k}", x).reshape(inputs[k].shape[1], -1)
            for k, x in enumerate(states)
            if f"leave.{k}.weight" in self.arrays
        ]
        return [np.ascontiguousarray(x.T, inputs[0].dtype) for x in outputs], states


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

"""The trained networks, in plain numpy.

Each is a U-Net of four stages, at 1/2, 1/4, 1/16 and 1/64 of the pixel rate, with a summary of
the whole spectrum passed to every stage. ``training/model.py`` is the same in torch.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

# Each stage merges so many samples of the one before; the first merges pixels.
MERGED = (2, 2, 4, 4)
# The dilations of each stage's blocks, on the way down and on the way up.
DOWN = ((1,), (1,), (1, 2), (1, 2))
UP = ((1,), (2,), (1, 3), (4, 1))


class UNet:
    """One network. Inside, arrays are float32 and (channel, sample)."""

    def __init__(self, arrays: Mapping[str, np.ndarray]) -> None:
        """Each layer becomes one matrix, whose last column is its bias if it has one."""
        self.layers = {}
        for name in {key.rsplit(".", 1)[0] for key in arrays}:
            weight = arrays[f"{name}.weight"]
            columns = [weight[:, :, 0, k] for k in range(3)] if weight.ndim == 4 else [weight]
            if f"{name}.bias" in arrays:
                columns.append(arrays[f"{name}.bias"][:, None])
            self.layers[name] = np.hstack(columns, dtype=np.float32)

    def _affine(self, name: str, parts: Sequence[np.ndarray]) -> np.ndarray:
        ones = np.ones((1, parts[0].shape[1]), np.float32)
        return self.layers[name] @ np.concatenate([*parts, ones], dtype=np.float32)

    def _blocks(self, stage: str, dilations: Sequence[int], x: np.ndarray) -> np.ndarray:
        taps = np.empty((3 * len(x) + 1, x.shape[1]), np.float32)
        before, own, after = taps[:-1].reshape(3, *x.shape)
        taps[-1] = 1
        for k, step in enumerate(dilations):
            before[:, :step], before[:, step:], own[:] = 0, x[:, :-step], x
            after[:, -step:], after[:, :-step] = 0, x[:, step:]
            hidden = self.layers[f"{stage}.{k}.wide"] @ taps
            x += np.matmul(self.layers[f"{stage}.{k}.mix"], _rectified(hidden, hidden), out=own)
        return x

    def __call__(
        self, inputs: Sequence[np.ndarray], hints: Sequence[np.ndarray] | None
    ) -> tuple[list[Any], list[Any]]:
        """The output rows, and each stage's last state as hints for the next network."""
        states: list[np.ndarray] = []
        for k, rows in enumerate(inputs):
            parts = [rows, *_phases(states[-1], MERGED[k])] if k else _phases(rows, MERGED[0])
            x = self._affine(f"enter.{k}", parts + ([hints[k]] if hints else []))
            states.append(self._blocks(f"down.{k}", DOWN[k], x))
        summary = [_rectified(x).mean(axis=1, keepdims=True) for x in states]
        whole = self._affine("scatter", [_rectified(self._affine("gather", summary))])
        for k, x in reversed(list(enumerate(states))):
            x += whole[-len(x) :]
            whole = whole[: -len(x)]
            if k + 1 < len(states):
                x += _interleaved(self.layers[f"rise.{k}"] @ states[k + 1], MERGED[k + 1])
            self._blocks(f"up.{k}", UP[k], x)
        outputs = [
            self._affine(f"leave.{k}", [x])
            for k, x in enumerate(states)
            if f"leave.{k}" in self.layers
        ]
        outputs[0] = _interleaved(outputs[0], MERGED[0])
        return [x.astype(inputs[0].dtype, copy=False) for x in outputs], states


def _rectified(x: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    """A row of zeros, unlike a single one, lets numpy use its vector instructions."""
    return np.maximum(x, np.zeros(x.shape[1], x.dtype), out=out)


def _phases(x: np.ndarray, count: int) -> list[np.ndarray]:
    return [x[:, k::count] for k in range(count)]


def _interleaved(x: np.ndarray, count: int) -> np.ndarray:
    """Undo joining `_phases`."""
    out = np.empty((len(x) // count, x.shape[1] * count), x.dtype)
    for phase, values in zip(_phases(out, count), x.reshape(count, len(out), -1), strict=True):
        phase[:] = values
    return out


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

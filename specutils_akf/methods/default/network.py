"""The two trained networks, and the estimator's backend, in plain numpy.

Each is a U-Net of four stages, at 1/2, 1/4, 1/16 and 1/64 of the pixel rate, with a summary of
the whole spectrum passed to every stage. ``training/model.py`` is the same in torch.
"""

from collections.abc import Mapping, Sequence
from functools import cache, partial
from importlib.resources import files
from typing import Any

import numpy as np
from scipy import fft

from .estimator import Backend

# The dilations of each stage's blocks, on the way down and on the way up.
DOWN = ((1,), (1,), (1, 2), (1, 2))
UP = ((1,), (2,), (1, 3), (4, 1))


def _pool(x: np.ndarray, count: int) -> np.ndarray:
    if count == 1:
        return x
    return x.reshape(*x.shape[:-1], -1, count) @ np.full(count, 1 / count, x.dtype)


NUMPY = Backend(
    exp=np.exp,
    log=np.log,
    asinh=np.arcsinh,
    sigmoid=lambda x: 1 / (1 + np.exp(np.minimum(-x, 80))),
    dct=partial(fft.dct, norm="ortho"),
    idct=partial(fft.idct, norm="ortho"),
    like=lambda constant, x: constant.astype(x.dtype, copy=False),
    rows=np.concatenate,
    pool=_pool,
    repeat=lambda x, count: x.repeat(count, axis=-1),
    fixed=lambda x: x,
)


class UNet:
    """One network. Inside, arrays are float32 and (sample, channel)."""

    def __init__(self, arrays: Mapping[str, np.ndarray]) -> None:
        self.matrices, self.biases = {}, {}
        for key, values in arrays.items():
            name, kind = key.rsplit(".", 1)
            if kind == "bias":
                self.biases[name] = values.astype(np.float32)
            else:  # to (input, output), after a convolution's taps
                moved = values[:, :, 0].T if values.ndim == 4 else values.T
                self.matrices[name] = np.ascontiguousarray(moved, np.float32)

    def _linear(self, name: str, x: np.ndarray) -> np.ndarray:
        out = x @ self.matrices[name]
        if name in self.biases:
            out += self.biases[name]
        return out

    def _blocks(self, stage: str, dilations: Sequence[int], x: np.ndarray) -> np.ndarray:
        for k, step in enumerate(dilations):
            before, own, after = self.matrices[f"{stage}.{k}.wide"]
            hidden = x @ own
            hidden[step:] += x[:-step] @ before
            hidden[:-step] += x[step:] @ after
            hidden += self.biases[f"{stage}.{k}.wide"]
            x += np.maximum(hidden, 0, out=hidden) @ self.matrices[f"{stage}.{k}.mix"]
        return x

    def __call__(
        self, inputs: Sequence[np.ndarray], hints: Sequence[np.ndarray] | None
    ) -> tuple[list[Any], list[Any]]:
        """The output rows, and each stage's last state as hints for the next network."""
        states: list[np.ndarray] = []
        for k, rows in enumerate(inputs):
            if k == 0:
                parts = [rows.T.reshape(-1, 2 * len(rows))]
            else:
                parts = [rows.T, states[-1].reshape(rows.shape[1], -1)]
            joined = np.concatenate(parts + ([hints[k]] if hints else []), 1, dtype=np.float32)
            states.append(self._blocks(f"down.{k}", DOWN[k], self._linear(f"enter.{k}", joined)))
        summary = np.concatenate([_pool(np.maximum(x, 0).T, len(x))[:, 0] for x in states])
        whole = self._linear("scatter", np.maximum(self._linear("gather", summary), 0))
        for k, x in reversed(list(enumerate(states))):
            whole, own = np.split(whole, [-x.shape[1]])
            x += own
            if k + 1 < len(states):
                x += self._linear(f"rise.{k}", states[k + 1]).reshape(x.shape)
            self._blocks(f"up.{k}", UP[k], x)
        outputs = [
            self._linear(f"leave.{k}", x).reshape(rows.shape[1], -1).T.astype(rows.dtype, "C")
            for k, (x, rows) in enumerate(zip(states, inputs, strict=True))
            if f"leave.{k}" in self.matrices
        ]
        return outputs, states


def read_networks(source: Any) -> list[UNet]:
    """The networks in an ``.npz`` file of plain arrays, which can hold no code."""
    with np.load(source, allow_pickle=False) as arrays:
        return [UNet({k[2:]: arrays[k] for k in arrays if k[0] == index}) for index in "01"]


@cache
def shipped() -> list[UNet]:
    """The networks that come with the package."""
    with files(__package__).joinpath("weights.npz").open("rb") as stream:
        return read_networks(stream)

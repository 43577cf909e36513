"""What the estimators need of an array library: numpy runs them, and torch trains them.

Arrays are (..., row, pixel), and a single quantity has one row.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from .channels import Architecture, split

Network = Callable[[Sequence[Any], Sequence[Any] | None], tuple[list[Any], list[Any]]]


class Backend(NamedTuple):
    """The cosine transforms are orthonormal, and ``concatenate`` joins rows.

    ``like`` converts a numpy constant to the type of an array, ``pool`` and ``repeat`` lower and
    raise the rate, and ``symmetric`` applies a symmetric linear function of numpy arrays.
    """

    exp: Callable[[Any], Any]
    log: Callable[[Any], Any]
    asinh: Callable[[Any], Any]
    sigmoid: Callable[[Any], Any]
    dct: Callable[[Any], Any]
    idct: Callable[[Any], Any]
    like: Callable[[Any, Any], Any]
    concatenate: Callable[[Sequence[Any]], Any]
    pool: Callable[[Any, int], Any]
    repeat: Callable[[Any, int], Any]
    symmetric: Callable[[Callable[[Any], Any], Any], Any]
    stop_gradient: Callable[[Any], Any]

    def run(
        self,
        network: Network,
        architecture: Architecture,
        inputs: Sequence[Mapping[str, Any]],
        hints: Sequence[Any] | None = None,
    ) -> tuple[list[dict[str, Any]], list[Any]]:
        """Each stage's outputs by name, from its inputs by name; and its hidden state."""
        stages = zip(inputs, architecture.inputs, strict=True)
        rows = [self.concatenate([given[name] for name in layout]) for given, layout in stages]
        outputs, hidden = network(rows, hints)
        left = iter(outputs)
        return [split(layout, layout and next(left)) for layout in architecture.outputs], hidden

    def scores(self, z: Any) -> dict[str, Any]:
        """Coefficients in sigmas, as the networks take them."""
        signed = self.asinh(z * 0.5)
        return {"score": signed, "magnitude": abs(signed)}


def _asinh(x: np.ndarray) -> np.ndarray:
    """Four times as fast as numpy's own, where that has no vector instructions."""
    size = np.minimum(np.abs(x), 1e18)
    return np.copysign(np.log(size + np.sqrt(size * size + 1)), x)


def _pool(x: np.ndarray, count: int) -> np.ndarray:
    if count == 1:
        return x
    means = x.reshape(-1, count) @ np.full(count, 1 / count, x.dtype)
    return means.reshape(*x.shape[:-1], -1)


NUMPY = Backend(
    exp=np.exp,
    log=np.log,
    asinh=_asinh,
    sigmoid=lambda x: 1 / (1 + np.exp(np.minimum(-x, 80))),
    dct=partial(fft.dct, norm="ortho"),
    idct=partial(fft.idct, norm="ortho"),
    like=lambda constant, x: constant.astype(x.dtype, copy=False),
    concatenate=partial(np.concatenate, axis=-2),
    pool=_pool,
    repeat=lambda x, count: x.repeat(count, axis=-1),
    symmetric=lambda function, x: function(x),
    stop_gradient=lambda x: x,
)

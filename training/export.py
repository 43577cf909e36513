"""Weights as plain arrays, and torch's outputs for the test of the shipped inference."""

from pathlib import Path

import numpy as np
import torch
from torch import nn

from specutils_akf.methods.default.estimator import estimate
from specutils_akf.methods.default.prepare import Prepared, prepare

from . import model
from .draws import Draws
from .examples import observation

OUTPUTS = "torch_outputs.npz"


def save(networks: nn.Module, path: Path) -> None:
    """Write half-precision arrays under torch's names; the old file stays until they are whole."""
    arrays = {name: x.numpy().astype(np.float16) for name, x in networks.state_dict().items()}
    partial = path.with_suffix(".partial.npz")
    np.savez_compressed(partial, **arrays)
    partial.replace(path)


def load(networks: nn.Module, path: Path) -> None:
    """Undo `save`."""
    with np.load(path) as arrays:
        networks.load_state_dict({name: torch.from_numpy(x) for name, x in arrays.items()})


def store_outputs(folder: Path) -> None:
    """Run the folder's weights in torch on a few observations, and keep inputs and outputs."""
    networks, r, arrays = model.networks("gaussian"), Draws(0, 0, 0), {}
    load(networks, folder / "gaussian.npz")
    for k, pixels in enumerate((40, 333, 700, 1024)):
        seen = observation(r, pixels, [])
        flux, sigma = seen.truth + seen.noise + seen.spikes, seen.actual if k % 2 else None
        data, inside, unit, _ = prepare(flux, sigma, seen.good)
        rows = Prepared(*(torch.tensor(row, dtype=torch.float32)[None, None] for row in data))
        with torch.no_grad():
            result = estimate(model.TORCH, networks, rows)
        unit = unit.item()
        outputs = unit * result.removed, unit * result.log_error.exp(), result.first.spike
        arrays[f"input{k}"] = np.array([flux, seen.good, *([] if sigma is None else [sigma])])
        arrays[f"output{k}"] = torch.cat(outputs, 1)[0, :, inside].numpy()
    np.savez_compressed(folder / OUTPUTS, **arrays)

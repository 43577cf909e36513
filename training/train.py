"""Train the networks in two processes, which average their gradients at every step."""

import os
import tempfile
import time
from pathlib import Path

import numpy as np
import torch
from torch import distributed, multiprocessing, nn

from . import export, losses, model
from .draws import Draws
from .examples import batches
from .optimiser import Optimiser

PROCESSES = 2
WARM_UP = 150
# The rate falls linearly to zero over this share of the steps.
COOLING = 0.85
REPORT_EVERY = 500
# Settings of the workers' allocator, which save a quarter of the time in page faults.
ENVIRONMENT = {
    "MALLOC_MMAP_THRESHOLD_": "1000000000",
    "MALLOC_TRIM_THRESHOLD_": "4000000000",
    "OPENBLAS_NUM_THREADS": "1",
    "GLOO_SOCKET_IFNAME": os.environ.get("GLOO_SOCKET_IFNAME", "lo"),
}


def _share_gradients(networks: nn.Module) -> None:
    """Replace each process's gradient by the sum of all, each first cut to unit length."""
    parameters = list(networks.parameters())
    flat = torch.cat([p.grad.reshape(-1) for p in parameters]).nan_to_num_(0, 0, 0)
    flat /= flat.norm().clamp_min(1)
    distributed.all_reduce(flat)
    for parameter, part in zip(
        parameters, flat.split([p.numel() for p in parameters]), strict=True
    ):
        parameter.grad.copy_(part.view(parameter.shape))


def _work(
    rank: int, meeting: Path, folder: Path, steps: int, seed: int, start: Path | None
) -> None:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(seed)
    distributed.init_process_group("gloo", meeting.as_uri(), rank=rank, world_size=PROCESSES)
    networks = model.networks().to(memory_format=torch.channels_last)
    if start is not None:
        export.load(networks, start)
    for network in networks:
        network.fast = model.HAS_BFLOAT16
    optimiser, history, began = Optimiser(networks), [], time.monotonic()
    source = batches(Draws(seed, rank), Draws(seed, PROCESSES))
    for step in range(1, steps + 1):
        terms = losses.losses(networks, torch.from_numpy(next(source)))
        networks.zero_grad()
        sum(losses.WEIGHTS[name] * value for name, value in terms.items()).backward()
        _share_gradients(networks)
        optimiser.step(min(step / WARM_UP, 1, (1 - (step - 1) / steps) / COOLING))
        history.append([value.item() for value in terms.values()])
        if rank == 0 and (step % REPORT_EVERY == 0 or step == steps):
            means = np.nanmean(history[-REPORT_EVERY:], axis=0)
            figures = "  ".join(f"{name} {x:.4f}" for name, x in zip(terms, means, strict=True))
            print(f"step {step}  {(time.monotonic() - began) / 60:.1f} min  {figures}", flush=True)
            export.save(networks, folder / export.WEIGHTS)
    distributed.destroy_process_group()


def train(folder: Path, steps: int, seed: int, start: Path | None = None) -> None:
    """Write the weights into ``folder``, after training from nothing or from ``start``."""
    folder.mkdir(parents=True, exist_ok=True)
    os.environ.update(ENVIRONMENT)
    with tempfile.TemporaryDirectory() as scratch:
        arguments = (Path(scratch) / "meeting", folder, steps, seed, start)
        multiprocessing.spawn(_work, arguments, PROCESSES)

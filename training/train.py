"""Train the networks in two processes, which average their gradients at every step."""

import os
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import distributed, multiprocessing, nn

from . import examples, export, losses, model
from .draws import Draws
from .optimiser import Optimiser

PROCESSES = 2
WARM_UP = 150
# The rate falls linearly to zero over this share of the steps.
COOLING = 0.85
KINDS = {
    "gaussian": (examples.gaussian_batches, losses.gaussian_losses),
    "poisson": (examples.poisson_batches, losses.poisson_losses),
}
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


class Run(NamedTuple):
    """What to train, for how long, and where to keep it. ``start`` has weights to begin with."""

    kind: str
    folder: Path
    steps: int
    seed: int = 1
    start: Path | None = None
    rate: float = 1.0
    save_every: int = 250

    @property
    def checkpoint(self) -> Path:
        """The file from which an interrupted run goes on."""
        return self.folder / f"{self.kind}.checkpoint"


def _save(run: Run, step: int, networks: nn.Module, optimiser: Optimiser) -> None:
    partial = run.checkpoint.with_suffix(".partial")
    state = {"step": step, "networks": networks.state_dict(), "optimiser": optimiser.state_dict()}
    torch.save(state, partial)
    partial.replace(run.checkpoint)
    export.save(networks, run.folder / f"{run.kind}.npz")


def _resume(run: Run, networks: nn.Module, optimiser: Optimiser) -> int:
    """Load the checkpoint or else the starting weights, and return the number of steps done."""
    if run.checkpoint.exists():
        state = torch.load(run.checkpoint)
        networks.load_state_dict(state["networks"])
        optimiser.load_state_dict(state["optimiser"])
        return state["step"]
    if run.start is not None:
        export.load(networks, run.start)
    return 0


def _work(rank: int, meeting: Path, run: Run) -> None:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(run.seed)
    networks = model.networks(run.kind).to(memory_format=torch.channels_last)
    for network in networks:
        network.fast = model.HAS_BFLOAT16
    optimiser, history, began = Optimiser(networks), [], time.monotonic()
    done, (batches, loss) = _resume(run, networks, optimiser), KINDS[run.kind]
    distributed.init_process_group("gloo", meeting.as_uri(), rank=rank, world_size=PROCESSES)
    source = batches(Draws(run.seed, rank, done), Draws(run.seed, PROCESSES, done))
    for step in range(done + 1, run.steps + 1):
        terms = loss(networks, torch.from_numpy(next(source)))
        networks.zero_grad()
        sum(losses.WEIGHTS[name] * value for name, value in terms.items()).backward()
        _share_gradients(networks)
        optimiser.step(run.rate * min(step / WARM_UP, 1, (1 - (step - 1) / run.steps) / COOLING))
        history.append([value.item() for value in terms.values()])
        if rank == 0 and (step % run.save_every == 0 or step == run.steps):
            means = np.nanmean(history[-run.save_every :], axis=0)
            figures = "  ".join(f"{name} {x:.4f}" for name, x in zip(terms, means, strict=True))
            print(f"step {step}  {(time.monotonic() - began) / 60:.1f} min  {figures}", flush=True)
            _save(run, step, networks, optimiser)
    distributed.destroy_process_group()


def train(run: Run) -> None:
    """Write the weights into the run's folder, going on from its checkpoint if it has one."""
    run.folder.mkdir(parents=True, exist_ok=True)
    os.environ.update(ENVIRONMENT)
    with tempfile.TemporaryDirectory() as scratch:
        multiprocessing.spawn(_work, (Path(scratch) / "meeting", run), PROCESSES)

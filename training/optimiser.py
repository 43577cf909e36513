"""Orthogonalised momentum (Muon) for the hidden matrices, and Adam for all else."""

from typing import Any

import torch
from torch import Tensor, nn

MATRIX_RATE = 5e-3
ADAM_RATE = 1.5e-3
MOMENTUM = 0.94
DECAY = 0.025
# The quintic Newton-Schulz step of Jordan et al. (2024), which drives singular values to about 1.
QUINTIC = (3.4445, -4.775, 2.0315)


def _orthogonalised(stack: Tensor) -> Tensor:
    """Matrices of one shape, each with its singular values made nearly equal."""
    if stack.shape[1] > stack.shape[2]:
        return _orthogonalised(stack.mT).mT
    x = (stack / (stack.norm(dim=(1, 2), keepdim=True) + 1e-12)).numpy()
    for _ in range(5):  # numpy's products of small matrices are twice as fast as torch's
        gram = x @ x.transpose(0, 2, 1).copy()
        x = QUINTIC[0] * x + (QUINTIC[1] * gram + QUINTIC[2] * (gram @ gram)) @ x
    return torch.from_numpy(x)


class Optimiser:
    """Steps a model by the gradients that its parameters hold."""

    def __init__(self, model: nn.Module) -> None:
        self.alike: dict[torch.Size, list[Tensor]] = {}
        others = []
        for name, parameter in model.named_parameters():
            if parameter.ndim > 1 and "leave" not in name:
                self.alike.setdefault(parameter.shape, []).append(parameter)
            else:
                others.append(parameter)
        self.velocity = dict.fromkeys(self.alike, torch.zeros(()))
        self.adam = torch.optim.Adam(others, ADAM_RATE, (0.9, 0.99), fused=True)

    def state_dict(self) -> dict[str, Any]:
        """All that a later run needs to go on from here."""
        return {"velocity": list(self.velocity.values()), "adam": self.adam.state_dict()}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        """Undo `state_dict`."""
        self.velocity = dict(zip(self.alike, state["velocity"], strict=True))
        self.adam.load_state_dict(state["adam"])

    @torch.no_grad()
    def step(self, pace: float) -> None:
        """Take one step at this share of the full rates."""
        self.adam.param_groups[0]["lr"] = ADAM_RATE * pace
        self.adam.step()
        for shape, parameters in self.alike.items():
            gradients = torch.stack([p.grad.flatten(1) for p in parameters])
            self.velocity[shape] = MOMENTUM * self.velocity[shape] + gradients
            steps = _orthogonalised(gradients + MOMENTUM * self.velocity[shape])
            rate = MATRIX_RATE * pace
            for parameter, step in zip(parameters, steps, strict=True):
                parameter.mul_(1 - DECAY * rate).sub_(step.reshape(shape), alpha=rate)

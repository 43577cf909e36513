"""The networks in torch, and torch's side of the estimators' backend."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from scipy import fft
from torch import Tensor, nn
from torch.nn import functional

from specutils_akf.methods.default import channels
from specutils_akf.methods.default.backend import Backend
from specutils_akf.methods.default.network import DOWN, MERGED, UP

# Where the processor lacks it, bfloat16 is far slower than float32.
HAS_BFLOAT16 = torch.cpu._is_avx512_bf16_supported()


class _Cosine(torch.autograd.Function):
    """An orthonormal cosine transform, whose gradient is its inverse."""

    @staticmethod
    def forward(context: Any, x: Tensor, kind: int) -> Tensor:
        context.kind = kind
        return torch.from_numpy(fft.dct(x.detach().numpy(), kind, norm="ortho"))

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, None]:
        return torch.from_numpy(fft.idct(gradient.numpy(), context.kind, norm="ortho")), None


class _Asinh(torch.autograd.Function):
    """Several times faster than torch's own, which is not vectorised."""

    @staticmethod
    def forward(context: Any, x: Tensor) -> Tensor:
        context.save_for_backward(x)
        return torch.from_numpy(np.arcsinh(x.detach().numpy()))

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> Tensor:
        (x,) = context.saved_tensors
        return gradient * (x * x).add_(1).rsqrt_()


class _Symmetric(torch.autograd.Function):
    """A symmetric linear function of numpy arrays, which is its own gradient."""

    @staticmethod
    def forward(context: Any, function: Any, x: Tensor) -> Tensor:
        context.function = function
        return torch.from_numpy(function(x.detach().numpy()))

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[None, Tensor]:
        return None, torch.from_numpy(context.function(gradient.numpy()))


TORCH = Backend(
    exp=torch.exp,
    log=torch.log,
    asinh=_Asinh.apply,
    sigmoid=torch.sigmoid,
    dct=lambda x: _Cosine.apply(x, 2),
    idct=lambda x: _Cosine.apply(x, 3),
    like=lambda constant, x: torch.from_numpy(constant).to(x.dtype),
    concatenate=lambda arrays: torch.cat(list(arrays), -2),
    pool=lambda x, k: x if k == 1 else x.unflatten(-1, (-1, k)).mean(-1),
    repeat=lambda x, k: x[..., None].expand(*x.shape, k).flatten(-2),
    symmetric=_Symmetric.apply,
    stop_gradient=torch.Tensor.detach,
)


class Block(nn.Module):
    """A residual convolution over three samples, on (spectrum, sample, channel)."""

    def __init__(self, width: int, dilation: int) -> None:
        super().__init__()
        self.wide = nn.Conv2d(width, width, (1, 3), padding=(0, dilation), dilation=(1, dilation))
        self.mix = nn.Linear(width, width, bias=False)
        self.wide.weight.data *= 1.7
        self.mix.weight.data *= 0.5

    def forward(self, x: Tensor) -> Tensor:
        """Add the block's correction."""
        hidden = self.wide(x[:, None].permute(0, 3, 1, 2)).permute(0, 2, 3, 1)[:, 0]
        return x + self.mix(functional.relu(hidden))


class UNet(nn.Module):
    """Takes and gives rows at the rate of each group of bands; ``hints`` are another's widths."""

    def __init__(self, shape: channels.Architecture, hints: Sequence[int] = (0, 0, 0, 0)) -> None:
        super().__init__()
        self.widths = widths = list(shape.widths)
        inputs, outputs = (map(channels.size, rows) for rows in (shape.inputs, shape.outputs))
        packed = (MERGED[0], 1, 1, 1)
        below = [0, *(w * m for w, m in zip(widths, MERGED[1:], strict=False))]
        self.enter = nn.ModuleList(
            nn.Linear(i * p + h + b, w)
            for w, i, p, h, b in zip(widths, inputs, packed, hints, below, strict=True)
        )
        self.down, self.up = (
            nn.ModuleList(
                nn.Sequential(*(Block(w, d) for d in dilations))
                for w, dilations in zip(widths, table, strict=True)
            )
            for table in (DOWN, UP)
        )
        self.gather = nn.Linear(sum(widths), 96)
        self.scatter = nn.Linear(96, sum(widths))
        self.rise = nn.ModuleList(
            nn.Linear(w, b, bias=False) for w, b in zip(widths[1:], below[1:], strict=True)
        )
        self.leave = nn.ModuleDict(
            {str(k): nn.Linear(widths[k], o * packed[k]) for k, o in enumerate(outputs) if o}
        )
        for layer in self.leave.values():
            layer.weight.data *= 0.1
            layer.bias.data *= 0
        self.fast = False

    def forward(
        self, inputs: Sequence[Tensor], hints: Sequence[Tensor] | None
    ) -> tuple[list[Tensor], list[Tensor]]:
        """The output rows, and each stage's last state as hints for the next network."""
        with torch.autocast("cpu", torch.bfloat16, enabled=self.fast):
            dtype = torch.bfloat16 if self.fast else torch.float32
            count, states = len(inputs[0]), []
            for k, rows in enumerate(inputs):
                own = rows.to(dtype).transpose(1, 2)
                if k == 0:
                    parts = [own.reshape(count, own.shape[1] // MERGED[0], -1)]
                else:
                    parts = [own, states[-1].reshape(count, own.shape[1], -1)]
                parts += [] if hints is None else [hints[k]]
                states.append(self.down[k](self.enter[k](torch.cat(parts, -1))))
            summary = torch.cat([functional.relu(x).mean(1, keepdim=True) for x in states], -1)
            whole = self.scatter(functional.relu(self.gather(summary))).split(self.widths, -1)
            for k in reversed(range(len(states))):
                x = states[k] + whole[k]
                if k < len(self.rise):
                    x = x + self.rise[k](states[k + 1]).reshape(x.shape)
                states[k] = self.up[k](x)
            outputs = [
                layer(states[int(k)]).reshape(count, inputs[int(k)].shape[-1], -1)
                for k, layer in self.leave.items()
            ]
        return [x.transpose(1, 2).contiguous().float() for x in outputs], states


def networks(kind: str) -> nn.ModuleList:
    """The untrained networks for "gaussian" or "poisson" noise."""
    if kind == "poisson":
        return nn.ModuleList([UNet(channels.COUNTS)])
    return nn.ModuleList([UNet(channels.NOISE), UNet(channels.GAINS, channels.NOISE.widths)])

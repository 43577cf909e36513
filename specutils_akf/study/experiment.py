"""One cell of the study: a clean spectrum at one noise level, and every method on it."""

import zlib
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from specutils import Spectrum

from .. import metrics, simulate
from ..api.arrays import denoise_array
from ..api.registry import METHODS
from ..numerics.arrays import Floats

METRICS = {"l1": metrics.l1, "l2": metrics.l2, "linf": metrics.linf, "ssim": metrics.ssim}
RANKS = (1, 10, 20)
# Settings are ranked on at most this many draws, and then measured on all.
RANKING_DRAWS = 8
DEPTHS = range(1, 13)
_WIDTHS = (*range(2, 31), 35, 41, 51, 61, 81, 101, 151)
_ODD = (*range(3, 46, 2), 51, 61, 81, 101, 151)
# The sizes tried, by method. Like the paper's they are whole numbers, and the tenth-best
# depends on that: finer steps would put it closer to the best.
SIZES = {
    "box": _WIDTHS,
    "median": _ODD,
    "gaussian": (*range(1, 26), 30, 40),
    "exponential": _WIDTHS,
    "wiener": _ODD,
    "savgol": (*range(7, 62, 2), 71, 81, 101, 125, 151, 201, 301),
    "wavelet": DEPTHS,
}


class Cell(NamedTuple):
    """What to simulate. With ``depths``, v1 and v2 are also run at every depth."""

    name: str
    resolution: int
    psnr: int
    wavelength: Floats
    truth: Floats
    draws: int
    seed: int
    depths: bool


def contestants() -> dict[str, tuple[str, list[dict[str, Any]]]]:
    """By label: the method's name in the registry, and the settings to try."""
    table: dict[str, tuple[str, list[dict[str, Any]]]] = {}
    for name, method in METHODS.items():
        if name == "wavelet":
            for mode in ("soft", "hard"):
                table[f"wavelet {mode}"] = (
                    name,
                    [
                        {"levels": n, "mode": mode, "threshold": t}
                        for n in DEPTHS
                        for t in ("universal", "level")
                    ],
                )
        elif method.function is None:
            table[name] = (
                name,
                [{method.size: size} for size in SIZES[name]] if method.size else [{}],
            )
    return table


def noisy_draws(cell: Cell) -> Floats:
    """The cell's noisy spectra, which depend on nothing but the cell and the seed."""
    truth = Spectrum(flux=cell.truth * u.Jy, spectral_axis=cell.wavelength * u.AA)
    rng = np.random.default_rng(
        [cell.seed, zlib.crc32(ascii(cell.name).encode()), cell.resolution, cell.psnr]
    )
    return np.array(
        [simulate.add_noise(truth, cell.psnr, seed=rng).data for _ in range(cell.draws)]
    )


def apply(method: str, settings: dict[str, Any], noisy: Floats) -> Floats:
    """Denoise a stack. As in the paper, no method is told the errors."""
    return np.asarray(denoise_array(noisy, method=method, workers=1, **settings)[0])


def run_cell(cell: Cell) -> list[dict[str, Any]]:
    """A row for the input, and for each method at each rank or depth."""
    noisy, truth = noisy_draws(cell), cell.truth

    def row(
        label: str, estimate: Floats, rank: int = 1, depth: int = 0, setting: str = ""
    ) -> dict[str, Any]:
        result: dict[str, Any] = {
            "reference": cell.name,
            "resolution": cell.resolution,
            "psnr": cell.psnr,
            "method": label,
            "rank": rank,
            "depth": depth,
            "setting": setting or "default",
            "draws": cell.draws,
        }
        for key, metric in METRICS.items():
            values = metric(estimate, truth)
            result[key], result[f"{key}_std"] = values.mean(), values.std(ddof=1)
        return result

    rows = [row("noisy", noisy)]
    for label, (method, tried) in contestants().items():
        if len(tried) > 1:
            errors = [
                metrics.l2(apply(method, s, noisy[:RANKING_DRAWS]), truth).mean() for s in tried
            ]
            tried = [tried[i] for i in np.argsort(errors, kind="stable")]
        for rank in (r for r in RANKS if r <= len(tried)):
            text = " ".join(f"{k}={v}" for k, v in tried[rank - 1].items())
            rows.append(row(label, apply(method, tried[rank - 1], noisy), rank, setting=text))
    for method in ("v1", "v2") if cell.depths else ():
        rows += [
            row(method, apply(method, {"levels": n}, noisy), depth=n, setting=f"levels={n}")
            for n in DEPTHS
        ]
    return rows

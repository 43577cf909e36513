"""Check what the default removes from real files: python benchmarks/residuals.py PATH...

Each spectrum is denoised with its errors and without them. Its score is the largest sum of what
was removed, over any width, in sigmas of the noise; spikes apart. The ten worst are plotted.
"""

import argparse
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib import pyplot
from specutils import Spectrum

from specutils_akf import read
from specutils_akf.adapters.kinds import members, new_spectrum, spectral_index
from specutils_akf.api.registry import default_runner
from specutils_akf.methods.block import Denoised, Problem
from specutils_akf.methods.conservation import residuals
from specutils_akf.methods.noise.residuals import LIMIT, significance

WORST, SHOWN = 10, 150


class Case(NamedTuple):
    """The worst spectrum of a file, and the numbers that were checked and had signal put back."""

    score: float
    label: str
    result: Denoised
    row: int
    checked: int
    restored: int


def without_errors(one: Spectrum) -> Spectrum:
    """The same data, mask and axis."""
    return new_spectrum(one.flux, one.spectral_axis, spectral_index(one), mask=one.mask)


def worst_of(spectra: list[Spectrum], label: str) -> Case:
    """Denoise all of a file's spectra."""
    cases, checked, restored = [], 0, 0
    for one in spectra:
        with default_runner(one, "auto", False) as runner:
            for result in (piece.result for piece in runner.alone()):
                scores = np.nan_to_num(significance(*residuals(result), result.noise))
                cases.append((scores.max(), label, result, scores.argmax()))
                checked += scores.size
                restored += np.count_nonzero(result.problems[:, Problem.RESTORED])
        cases = sorted(cases, key=lambda case: case[0])[-1:]
    return Case(*cases[0], checked, restored)


def cases_in(paths: list[Path]) -> Iterator[Case]:
    """With and without errors, for each file that holds spectra."""
    for path in sorted(f for p in paths for f in (p, *p.rglob("*")) if f.is_file()):
        try:
            spectra = members(read(path))
        except ValueError:
            continue
        if spectra[0].uncertainty is not None:
            yield worst_of(spectra, path.name)
        yield worst_of(list(map(without_errors, spectra)), f"{path.name}, without errors")


def plot(cases: list[Case], output: str) -> None:
    """Each around the place where the most was removed."""
    figure, panels = pyplot.subplots(WORST // 2, 2, figsize=(15, 12), layout="constrained")
    for panel, (score, label, result, row, *_) in zip(panels.flat, cases, strict=False):
        removed, variance = (x[row] for x in residuals(result))
        centre = np.abs(
            np.convolve(removed / np.sqrt(variance + 1e-300), np.ones(3), "same")
        ).argmax()
        x = np.arange(max(centre - SHOWN, 0), min(centre + SHOWN, removed.size))
        flux, error = result.flux[row, x], result.error[row, x]
        panel.plot(x, np.where(result.measured, result.data, np.nan)[row, x], "0.5", lw=0.6)
        panel.plot(x, flux, lw=1)
        panel.fill_between(x, flux - error, flux + error, alpha=0.3)
        panel.set_title(f"{label}: {score:.1f} sigma", fontsize="medium", loc="left")
    figure.savefig(output, dpi=90)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="+", type=Path)
    parser.add_argument("-o", "--output", default="residuals.png")
    given = parser.parse_args()
    warnings.simplefilter("ignore")  # of what the readers assume
    found = sorted(cases_in(given.paths), key=lambda case: -case.score)
    for case in found[:WORST]:
        print(f"{case.score:6.1f}  {case.label}")
    print(
        f"Of {sum(case.checked for case in found)} spectra, {sum(case.restored for case in found)} "
        f"had signal put back. {sum(case.score > LIMIT + 0.01 for case in found)} of "
        f"{len(found)} runs end with one beyond {LIMIT} sigma."
    )
    plot(found, given.output)

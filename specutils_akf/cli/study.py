"""Run the comparison study of Gilda & Slepian (2019)."""

import argparse
import io

import numpy as np
from astropy.table import Table

from ..api.progress import Progress
from ..files.results.atomic import atomic, refuse_existing
from ..methods.settings import whole
from ..parallel import WorkerPool, cores
from ..plots.saving import save
from ..study import references
from ..study.experiment import Cell, run_cell
from ..version import __version__
from .report import say_if_compiling

PSNRS = range(1, 26)
# The noise levels and resolution of the paper's tables; depths are tried only there.
TABULATED = (5, 10, 20)
TABULATED_RESOLUTION = 5000
FILES = ("study.ecsv", "metrics_vs_psnr.png", "metrics_vs_depth.png", "zoom.png")


def _cells(given: argparse.Namespace) -> list[Cell]:
    draws, seed = whole("--draws", given.draws, 2), whole("--seed", given.seed, 0)
    psnrs = sorted({whole("--psnr", psnr) for psnr in given.psnr or PSNRS})
    truths = references.load(given.references, given.wavelengths, given.native_resolution)
    resolution = min(max(r for _, r in truths), TABULATED_RESOLUTION)
    deep = [psnr for psnr in psnrs if psnr in TABULATED] or psnrs[:1]
    return [
        Cell(
            name,
            r,
            psnr,
            np.array(truth.spectral_axis.value),
            truth.data,
            draws,
            seed,
            r == resolution and psnr in deep,
        )
        for (name, r), truth in truths.items()
        for psnr in psnrs
    ]


def run(given: argparse.Namespace) -> int:
    """Run the study, and write its table and figures."""
    from ..study import figures

    paths = [given.output / name for name in FILES]
    for path in () if given.overwrite else paths:
        refuse_existing(path)
    jobs, cells = whole("--jobs", cores() if given.jobs is None else given.jobs), _cells(given)
    given.output.mkdir(parents=True, exist_ok=True)  # a mistake here should not cost the run
    say_if_compiling("v2")
    with WorkerPool(jobs, processes=True) as pool:
        done = Progress(pool.map(run_cell, cells), len(cells), "cell")
        table = Table([row for _, rows in done for row in rows])
    table.meta.update(seed=given.seed, version=__version__, spectra=len(cells) * given.draws)
    with atomic(paths[0], overwrite=given.overwrite) as stream, io.StringIO() as text:
        table.write(text, format="ascii.ecsv")
        stream.write(text.getvalue().encode("utf-8", "backslashreplace"))
    shown = min((cell for cell in cells if cell.depths), key=lambda cell: abs(cell.psnr - 10))
    drawn = (figures.against_psnr(table), figures.against_depth(table), figures.zoom(shown, table))
    for figure, path in zip(drawn, paths[1:], strict=True):
        save(figure, path, overwrite=given.overwrite)

    _summarise(table)
    print(f"Wrote {', '.join(FILES)} in {given.output}")
    return 0


def _summarise(table: Table) -> None:
    best = table[(table["rank"] == 1) & (table["depth"] == 0)]
    noisy = best["l2"][best["method"] == "noisy"]
    print(f"RMS error over the input's, best settings, {table.meta['spectra']} spectra:")
    for method in list(dict.fromkeys(best["method"]))[1:]:
        ratios = best["l2"][best["method"] == method] / noisy
        print(f"  {method:14}{np.exp(np.mean(np.log(ratios))):.3f}")

"""Batch speed and memory: python benchmarks/survey.py SDSS_SPEC_FILE."""

import shutil
import sys
import tempfile
from pathlib import Path

from timing import measure, report

PLAIN_LOOP = """
import pathlib, sys, warnings
from specutils import Spectrum
from specutils.manipulation import gaussian_smooth
warnings.simplefilter("ignore")
output = pathlib.Path(sys.argv[2])
output.mkdir()
for path in pathlib.Path(sys.argv[1]).iterdir():
    gaussian_smooth(Spectrum.read(path), 3).write(str(output / path.name), format="tabular-fits")
"""


def main(sample: Path, root: Path) -> None:
    """Denoise folders of copies of one file."""

    def batch(count: int, jobs: int) -> tuple[float, int]:
        folder = root / str(count)
        folder.mkdir(exist_ok=True)
        for number in range(count):
            shutil.copyfile(sample, folder / f"{number}.fits")
        output = root / f"{count}-{jobs}"
        return measure("-m", "specutils_akf", "denoise", folder, "-o", output, "--jobs", jobs)

    one, two = batch(1000, 1)[0], batch(1000, 2)[0]
    plain = measure("-c", PLAIN_LOOP, root / "1000", root / "plain")[0]
    few, many = batch(500, 2)[1], batch(5000, 2)[1]
    size = next((root / "1000-1").iterdir()).stat().st_size
    print(f"1,000 files: one job {one:.1f} s, two {two:.1f} s, plain loop {plain:.1f} s")
    print(f"peak memory {few / 1e6:.0f} and {many / 1e6:.0f} MB; {size / 1e3:.0f} kB a result")
    report("1,000 files, one job / two jobs", one / two, least=1.6)
    report("1,000 files, one job / plain loop", one / plain, most=1.5)
    report("peak memory, 5,000 files / 500", many / few, most=1.2)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]), Path(scratch))

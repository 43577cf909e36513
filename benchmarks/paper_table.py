"""A study's errors beside the paper's: python benchmarks/paper_table.py STUDY.ecsv [R]."""

import sys

from astropy.table import Table

PSNRS = (5, 10, 20)
# RMS errors at the best settings, from tables B1, B4 and B7 of Gilda & Slepian (2019).
PUBLISHED = {
    "noisy": (0.144, 0.072, 0.036),
    "box": (0.060, 0.035, 0.021),
    "median": (0.071, 0.043, 0.026),
    "exponential": (0.086, 0.054, 0.031),
    "gaussian": (0.059, 0.036, 0.027),
    "wiener": (0.073, 0.040, 0.022),
    "savgol": (0.061, 0.034, 0.018),
    "wavelet soft": (0.063, 0.034, 0.022),
    "wavelet hard": (0.064, 0.036, 0.023),
    "v1": (0.064, 0.037, 0.020),
    "v2": (0.061, 0.034, 0.019),
}


def main(path: str, resolution: str = "5000") -> None:
    """Print RMS errors over the input's: ours (the paper's), then ours at PSNR 10 by rank."""
    table = Table.read(path)
    table = table[(table["resolution"] == int(resolution)) & (table["depth"] == 0)]

    def ours(method: str, psnr: int, rank: int = 1) -> str:
        cell = table[table["psnr"] == psnr]
        errors = cell["l2"][(cell["method"] == method) & (cell["rank"] == rank)]
        return (
            f"{(errors / cell['l2'][cell['method'] == 'noisy']).mean():.2f}" if len(errors) else ""
        )

    print("method, PSNR 5, PSNR 10, PSNR 20, tenth-best, twentieth-best")
    for method in [*list(PUBLISHED)[1:], "auto"]:
        pairs = zip(PUBLISHED.get(method, ()), PUBLISHED["noisy"], strict=False)
        theirs = [f" ({error / noisy:.2f})" for error, noisy in pairs] or [""] * len(PSNRS)
        best = [ours(method, psnr) + paper for psnr, paper in zip(PSNRS, theirs, strict=True)]
        print(", ".join([method, *best, ours(method, 10, 10), ours(method, 10, 20)]))


if __name__ == "__main__":
    main(*sys.argv[1:])

"""Remake the default method's weights: python -m training FOLDER. Run it again to resume."""

import argparse
from pathlib import Path

from . import export
from .train import Run, train

STEPS = {"gaussian": 50000, "poisson": 6000}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="for the weights, checkpoints and test outputs")
    parser.add_argument("--kind", choices=STEPS, help="only the networks for this noise")
    parser.add_argument("--steps", type=int, help=f"default: {STEPS}")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--start", type=Path, help="a folder with weights to begin from")
    parser.add_argument("--rate", type=float, default=1.0, help="a factor on the learning rates")
    given = parser.parse_args()
    for kind in [given.kind] if given.kind else STEPS:
        start = given.start and given.start / f"{kind}.npz"
        train(Run(kind, given.folder, given.steps or STEPS[kind], given.seed, start, given.rate))
        if kind == "gaussian":
            export.store_outputs(given.folder)

"""Remake the default method's weights: python -m training FOLDER."""

import argparse
from pathlib import Path

from . import export
from .train import train

STEPS = 25000

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help=f"for {export.WEIGHTS} and {export.OUTPUTS}")
    parser.add_argument("--steps", type=int, default=STEPS)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--start", type=Path, help="weights to go on from")
    given = parser.parse_args()
    train(given.folder, given.steps, given.seed, given.start)
    export.store_outputs(given.folder)

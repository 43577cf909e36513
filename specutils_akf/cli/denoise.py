"""Denoise files, folders or lists of files."""

import argparse
import os
from contextlib import closing, suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

import astropy.units as u

from ..api.registry import METHODS, available_methods, lookup, make_plan
from ..batch import inputs
from ..batch.runners import run_locally, run_on_dask
from ..batch.task import Recipe
from ..contract.threads import cores
from ..files.atomic import refuse_existing, sweep
from ..files.options import ERROR_TYPES, MAX_BYTES, Options
from ..files.writing import WRITERS
from ..methods.settings import whole
from .report import report_batch, report_one

# A process takes as long to start as this many files take to denoise.
FILES_PER_JOB = 50
# Settings are checked before any file is read, as if for a spectrum this long.
_ANY_LENGTH = 1 << 16
_SIZES = sorted({method.size for method in METHODS.values() if method.size})


def _value(text: str) -> Any:
    """A number, a truth value, a number with a unit, or else the text."""
    for convert in (int, float, {"true": True, "false": False}.__getitem__, u.Quantity):
        with suppress(ValueError, KeyError, TypeError):
            return convert(text)
    return text


def _place(text: str) -> int | str:
    return int(text) if text.isdecimal() else text


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the arguments."""
    add = parser.add_argument
    add(
        "inputs",
        nargs="+",
        metavar="INPUT",
        help="a file, a folder, or @FILE with a path on each line",
    )
    add("-o", "--output", required=True, help="a .fits or .ecsv file for one input; else a folder")
    add("--format", choices=("fits", "ecsv"), help="of the results in a folder (default: fits)")
    add("--plot", action="store_true", help="save a PNG beside each result")
    add("--overwrite", action="store_true", help="replace existing results")
    where = parser.add_mutually_exclusive_group().add_argument
    where("--jobs", type=int, metavar="N", help="local processes (default: up to one per core)")
    where("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler instead")

    add = parser.add_argument_group("method").add_argument
    add(
        "--method",
        default="auto",
        metavar="NAME",
        help=f"{', '.join(available_methods())} (default: auto)",
    )
    for size in _SIZES:
        users = ", ".join(name for name, method in METHODS.items() if method.size == size)
        add(f"--{size}", type=_value, metavar="N", help=f"for {users}")
    add(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="any other setting of the method",
    )
    add(
        "--uncertainty",
        choices=("propagate", "keep"),
        default="propagate",
        help="(default: propagate)",
    )

    add = parser.add_argument_group("reading, where a file does not say").add_argument
    add("--hdu", type=_place, help="the FITS extension, by name or number")
    for role in ("axis", "flux", "error", "mask"):
        add(f"--{role}-column", type=_place, metavar="COLUMN", help="by name, or by number from 0")
    add("--error-type", choices=ERROR_TYPES)
    add("--axis-unit", metavar="UNIT")
    add("--flux-unit", metavar="UNIT")
    add("--decimal", choices=(".", ","), metavar="MARK", help="'.' or ','")
    add("--encoding", metavar="NAME")
    add(
        "--max-bytes",
        type=float,
        default=MAX_BYTES,
        metavar="N",
        help=f"size limit (default: {MAX_BYTES:.0e})",
    )


def _recipe(given: argparse.Namespace) -> Recipe:
    settings = {size: getattr(given, size) for size in _SIZES if getattr(given, size) is not None}
    for item in given.set:
        name, equals, text = item.partition("=")
        if not equals:
            raise ValueError(f"--set takes NAME=VALUE; got {item!r}.")
        settings[name] = _value(text)
    try:
        lookup(given.method, settings)
    except TypeError as error:
        raise ValueError(f"{error} Give them as --width 5 or --set NAME=VALUE.") from None
    if not any(isinstance(value, u.Quantity) for value in settings.values()):
        make_plan(given.method, settings, _ANY_LENGTH)
    reading = Options(**{field.name: getattr(given, field.name) for field in fields(Options)})
    settings["uncertainty"] = given.uncertainty
    return Recipe(given.method, settings, reading, given.plot, given.overwrite)


def _targets(given: argparse.Namespace) -> tuple[dict[str, str], bool]:
    """Each input's result, and whether that is the one file named as the output."""
    output = Path(given.output).expanduser().absolute()
    sources = inputs.gather(given.inputs, output)
    is_folder = output.is_dir() or given.output.endswith(("/", os.sep))
    names_a_file = output.suffix.lower() in WRITERS and not is_folder
    one_file = list(sources) == [os.path.realpath(given.inputs[0])] and len(given.inputs) == 1
    if names_a_file and len(sources) == 1:
        if given.format and WRITERS[f".{given.format}"] is not WRITERS[output.suffix.lower()]:
            raise ValueError(
                f"--format {given.format} contradicts the name {given.output}; drop it."
            )
        targets = dict.fromkeys(sources, str(output))
    elif one_file and not is_folder:
        raise ValueError(
            f"The output {given.output} must end in .fits or .ecsv, or in / for a folder."
        )
    elif names_a_file or output.is_file():
        raise ValueError(
            f"For {len(sources)} inputs the output must be a folder, not {given.output}."
        )
    else:
        targets = {
            source: str(output / f"{name}.{given.format or 'fits'}")
            for source, name in sources.items()
        }
    for target in targets.values():
        pictures = [str(Path(target).with_suffix(".png"))] if given.plot else []
        for path in (target, *pictures):
            if os.path.realpath(path) in sources or (
                names_a_file and _same(path, next(iter(sources)))
            ):
                raise ValueError(
                    f"{path} is an input, and is never overwritten; choose another output."
                )
    if names_a_file and not given.overwrite:
        refuse_existing(output)
    return targets, names_a_file


def _same(a: str, b: str) -> bool:
    """Also true for two spellings of one file on a disk that ignores case."""
    return Path(a).exists() and Path(b).exists() and Path(a).samefile(b)


def run(given: argparse.Namespace) -> int:
    """Run the batch and report."""
    recipe = _recipe(given)
    targets, single = _targets(given)
    jobs = min(cores(), 1 + len(targets) // FILES_PER_JOB)
    jobs = jobs if given.jobs is None else min(whole("--jobs", given.jobs), len(targets))
    pairs = iter(targets.items())
    outcomes = (
        run_on_dask(recipe, pairs, given.scheduler)
        if given.scheduler
        else run_locally(recipe, pairs, jobs)
    )
    try:
        with closing(outcomes):
            return (
                report_one(outcomes, given.output)
                if single
                else report_batch(outcomes, len(targets))
            )
    finally:
        for folder in {Path(target).parent for target in targets.values()}:
            sweep(folder)

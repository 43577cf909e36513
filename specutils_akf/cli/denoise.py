"""Denoise files, folders or lists of files."""

import argparse
import os
from contextlib import closing, suppress
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import astropy.units as u

from ..api.registry import Call, lookup, make_plan
from ..batch import inputs
from ..batch.runners import run_locally, run_on_dask
from ..batch.task import Recipe
from ..files.options import Options
from ..files.results.atomic import check_writable, refuse_existing, sweep
from ..files.writing import WRITERS
from ..methods.settings import whole
from ..parallel import cores
from ..plots.page import check_installed
from .arguments import SIZES
from .report import note, report_batch, report_one, say_if_compiling

# A process takes as long to start as this many files take to denoise.
FILES_PER_JOB = 50
# Settings are checked before any file is read, as if for a spectrum this long.
_ANY_LENGTH = 1 << 16


def _value(text: str) -> Any:
    """A number, a truth value, a number with a unit, or else the text."""
    for convert in (int, float, {"true": True, "false": False}.__getitem__, u.Quantity):
        with suppress(ValueError, KeyError, TypeError):
            return convert(text)
    return text


def _recipe(given: argparse.Namespace) -> Recipe:
    settings = {
        k: _value(text) for k in (*SIZES, "spikes") if (text := getattr(given, k)) is not None
    }
    if given.trust_errors:
        settings["trust_errors"] = True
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
    if Call(given.joint).checked(given.method).joint:
        settings["joint"] = True
    if given.plot_format == "html":
        check_installed()
    return Recipe(given.method, settings, reading, _plot(given), given.overwrite)


def _plot(given: argparse.Namespace) -> str | None:
    """The ending of the plots, if any are wanted."""
    return f".{given.plot_format or 'png'}" if given.plot or given.plot_format else None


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
        pictures = [str(Path(target).with_suffix(ending))] if (ending := _plot(given)) else []
        for path in (target, *pictures):
            if os.path.realpath(path) in sources or (
                names_a_file and _same(path, next(iter(sources)))
            ):
                raise ValueError(
                    f"{path} is an input, and is never overwritten; choose another output."
                )
    if names_a_file and not given.overwrite:
        refuse_existing(output)
    check_writable(output.parent if names_a_file else output)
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
    recipe = replace(recipe, progress=jobs == 1 and not given.scheduler)
    say_if_compiling(given.method)
    pairs = iter(targets.items())
    outcomes = (
        run_on_dask(recipe, pairs, given.scheduler, note)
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

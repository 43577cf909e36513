"""Denoise files, folders or lists of files."""

import argparse
import os
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import astropy.units as u

from ..api.progress import Progress
from ..api.registry import Call, lookup, make_plan
from ..batch import inputs, sharing
from ..batch.denoising import Recipe, process
from ..files.results.atomic import check_writable, refuse_existing, sweep
from ..files.writing import WRITERS
from ..plots.page import check_installed
from .arguments import SIZES
from .batches import jobs_for, outcomes_of, reading_options, redshift_of, template_paths
from .report import report_batch, report_one, say_if_compiling, say_if_compiling_line_fits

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
    if given.noise != "auto":  # the default stays out of the digest by which a rerun knows a result
        settings["noise"] = given.noise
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
    settings["uncertainty"] = given.uncertainty
    call = Call(given.joint, templates=template_paths(given), redshift=redshift_of(given))
    settings |= {k: v for k, v in call.checked(given.method)._asdict().items() if v}
    if given.redshift is not None:
        settings["redshift"] = call.redshift
    if given.plot_format == "html":
        check_installed()
    spaxel = given.spaxel and tuple(given.spaxel)
    return Recipe(
        given.method,
        settings,
        reading_options(given),
        _plot(given),
        given.overwrite,
        spaxel=spaxel,
        lines=given.plot_lines,
    )


def _plot(given: argparse.Namespace) -> str | None:
    """The ending of the plots, if any are wanted."""
    return (
        f".{given.plot_format or 'png'}"
        if given.plot or given.plot_format or given.spaxel or given.plot_lines
        else None
    )


def _targets(given: argparse.Namespace, templates: Sequence[str]) -> tuple[dict[str, str], bool]:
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
    protected = {*sources, *templates}
    for target in targets.values():
        pictures = [str(Path(target).with_suffix(ending))] if (ending := _plot(given)) else []
        for path in (target, *pictures):
            if os.path.realpath(path) in protected or (
                names_a_file and _same(path, next(iter(sources)))
            ):
                raise ValueError(
                    f"{path} is an input, and is never overwritten; choose another output."
                )
    if names_a_file and not given.overwrite:  # a finished result may still get its plot
        refuse_existing(output.with_suffix(_plot(given) or output.suffix))
    check_writable(output.parent if names_a_file else output)
    return targets, names_a_file


def _same(a: str, b: str) -> bool:
    """Also true for two spellings of one file on a disk that ignores case."""
    return Path(a).exists() and Path(b).exists() and Path(a).samefile(b)


def run(given: argparse.Namespace) -> int:
    """Run the batch and report."""
    recipe = _recipe(given)
    targets, single = _targets(given, recipe.settings.get("templates", ()))
    jobs = jobs_for(given, len(targets))
    say_if_compiling(given.method)
    if given.plot_lines:
        say_if_compiling_line_fits()
    tasks = [[pair] for pair in targets.items()]
    if given.joint and len(tasks) > 1:
        with closing(
            outcomes_of(given, partial(sharing.survey, recipe.reading), tasks, jobs)
        ) as surveyed:
            tasks = sharing.tasks_of(targets, Progress(surveyed, len(tasks), "file", desc="Axes"))
    recipe = replace(recipe, progress=min(jobs, len(tasks)) == 1 and not given.scheduler)
    outcomes = outcomes_of(given, partial(process, recipe), tasks, jobs)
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

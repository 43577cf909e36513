"""Write one table of the lines, or of the redshifts, of files, folders or lists of files."""

import argparse
import os
from collections.abc import Mapping, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import astropy.units as u

from ..adapters.line_list import LineList, combined
from ..adapters.named_lines import tolerance_of
from ..adapters.wavelengths import stated_redshift
from ..api.given_lines import as_line_list
from ..api.line_list import KINDS
from ..batch import inputs
from ..batch.catalogue import joined, write_catalogue
from ..batch.measuring import LinePlotter, line_rows, measure_files, redshift_rows
from ..batch.runners import Outcomes, Work
from ..files.results.atomic import check_writable, refuse_existing, sweep
from ..methods.settings import number, whole
from . import maps
from .batches import jobs_for, outcomes_of, reading_options, redshift_of, template_paths
from .outputs import refuse_input, table_path
from .report import printable, report_batch, say_if_compiling_line_fits

# Measuring a file takes about this many times as long as denoising it.
COST = 8


def lines(given: argparse.Namespace) -> int:
    """Run the command for lines."""
    if not given.output and not given.maps:
        raise ValueError(
            "Give -o TABLE (--output) for the table, or --maps FILE for a cube's maps."
        )
    options = _line_options(given)
    lists = [os.path.realpath(Path(text).expanduser()) for text in given.at or () if _is_file(text)]
    if given.maps:
        return maps.run(given, options, lists)
    output, sources = _table_and_sources(given, lists)
    if given.plot or given.spaxel:
        return _lines_with_plots(given, options, output, sources)
    say_if_compiling_line_fits()
    work = partial(measure_files, partial(line_rows, **options), reading_options(given))
    return _run(given, work, sources, output)


def _line_options(given: argparse.Namespace) -> dict[str, Any]:
    """Those of `find_lines`, checked as far as they can be without a spectrum."""
    at = combined([_named(text) for text in given.at]) if given.at else None
    if at is None and given.redshift is not None:
        raise ValueError("--redshift goes with --at, whose lines it moves.")
    for name in ("tolerance", "resolution", "maps"):
        if at is None and getattr(given, name) is not None:
            raise ValueError(f"--{name} goes with --at, the lines that you name.")
    # A velocity stays one, since each spectrum's axis says in which convention it is meant.
    stated_redshift(given.redshift)
    tolerance_of(given.tolerance)
    return {
        "at": at,
        "false_alarms": number("--false-alarms", given.false_alarms),
        "redshift": given.redshift,
        "tolerance": given.tolerance,
        "resolution": given.resolution,
        "profile": given.profile,
        # Files that are measured in several processes start no more of their own.
        "workers": None if given.jobs is None else whole("--jobs", given.jobs),
        **_noise_options(given),
    }


def _lines_with_plots(
    given: argparse.Namespace, options: dict[str, Any], output: Path, sources: dict[str, str]
) -> int:
    place, pictures = _plot_paths(given, output, sources)
    spaxel = tuple(given.spaxel) if given.spaxel else None
    work = LinePlotter(reading_options(given), options, spaxel, given.overwrite)
    say_if_compiling_line_fits()
    try:
        status = _run(given, work, pictures, output)
    finally:
        for folder in {Path(picture).parent for picture in pictures.values()}:
            sweep(folder)
    if place.is_dir() or (status == 0 and place.exists()):
        shown = printable(str(Path(given.output).with_name(place.name)))
        print(f"Plots are in {shown}" if place.is_dir() else f"Plot saved to {shown}")
    return status


def redshifts(given: argparse.Namespace) -> int:
    """Run the command for redshifts."""
    paths = template_paths(given) or ()
    output, sources = _table_and_sources(given, paths)
    redshift = stated_redshift(redshift_of(given))
    rows_of = partial(redshift_rows, templates=paths, redshift=redshift, **_noise_options(given))
    return _run(given, partial(measure_files, rows_of, reading_options(given)), sources, output)


def _is_file(text: str) -> bool:
    return text not in KINDS and Path(text).expanduser().is_file()


def _named(text: str) -> LineList:
    """The lines of one value of --at."""
    if text in KINDS or _is_file(text):
        return as_line_list(text)
    name, _, value = text.rpartition("=")
    try:
        place = u.Quantity(value if name else "")
    except (TypeError, ValueError):
        raise ValueError(
            f"--at takes {', '.join(KINDS)}, a line as in Halpha=6564.6 or CO=115.271GHz, or a "
            f"file that lists lines; got {text!r}, and there is no such file."
        ) from None
    return as_line_list({name: place * u.AA if place.unit == u.one else place})


def _table_and_sources(
    given: argparse.Namespace, other_inputs: Sequence[str] = ()
) -> tuple[Path, dict[str, str]]:
    """The path of the table, which is checked, and each input with the name of its results."""
    output = table_path(given.output)
    if not given.overwrite:
        refuse_existing(output)
    sources = inputs.gather(given.inputs, output)
    refuse_input(output, {*sources, *other_inputs})
    check_writable(output.parent)
    return output, sources


def _plot_paths(
    given: argparse.Namespace, output: Path, sources: Mapping[str, str]
) -> tuple[Path, dict[str, str]]:
    """Where the plots go, and the path of each input's. They are checked before any work is done.

    That of a single file lies beside the table, and those of a batch in a folder of their own.
    """
    if len(given.inputs) == 1 and list(sources) == [os.path.realpath(given.inputs[0])]:
        place = output.with_suffix(".png")
        paths = dict.fromkeys(sources, place)
    else:
        place = output.with_name(f"{output.stem}_plots")
        paths = {source: place / f"{name}.png" for source, name in sources.items()}
        check_writable(place)
    for path in paths.values():
        refuse_input(path, sources)
        if not given.overwrite:
            refuse_existing(path)
    return place, {source: str(path) for source, path in paths.items()}


def _noise_options(given: argparse.Namespace) -> dict[str, Any]:
    """Those that `find_lines` and `find_redshift` both take."""
    return {
        "spikes": given.spikes or "auto",
        "trust_errors": given.trust_errors,
        "noise": given.noise,
    }


def _run(given: argparse.Namespace, work: Work, targets: Mapping[str, str], output: Path) -> int:
    """Do the ``work`` on each input and its target, and write the table."""
    tables = {}

    def collected(outcomes: Outcomes) -> Outcomes:
        for outcome in outcomes:
            if outcome.value is not None:
                tables[inputs.as_shown(outcome.source)] = outcome.value
            yield outcome

    tasks = [[pair] for pair in targets.items()]
    with closing(outcomes_of(given, work, tasks, jobs_for(given, len(tasks), COST))) as outcomes:
        status = report_batch(collected(outcomes), len(tasks), "measured")
    if tables:
        write_catalogue(table := joined(tables), output, overwrite=given.overwrite)
        print(f"Wrote {len(table)} row{'s' * (len(table) != 1)} to {given.output}")
    return status

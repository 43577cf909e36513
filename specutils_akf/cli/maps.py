"""Write the maps of a cube's lines: ``lines --maps``."""

import argparse
import os
from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from ..api.maps import FITS_ENDINGS
from ..batch import inputs
from ..batch.catalogue import joined, write_catalogue
from ..batch.mapping import Mapper
from ..files.results.atomic import sweep
from .batches import outcomes_of, reading_options
from .outputs import check_output, table_path
from .report import printable, report_one, say_if_compiling_line_fits


def run(given: argparse.Namespace, options: Mapping[str, Any], line_lists: Sequence[str]) -> int:
    """``options`` are those of `line_maps`, and ``line_lists`` the files that --at names."""
    target = Path(given.maps).expanduser().absolute()
    if target.suffix.lower() not in FITS_ENDINGS or target.is_dir():
        raise ValueError(f"The maps {given.maps} must be a file that ends in .fits.")
    table = table_path(given.output) if given.output else None
    if table and os.path.realpath(table) == os.path.realpath(target):
        raise ValueError("--maps and --output name the same file; give each its own.")
    picture = target.with_suffix(".png") if given.plot else None
    fit_picture = target.with_name(f"{target.stem}_fit.png") if given.spaxel else None
    source = _only_source(given, target)
    for path in filter(None, (target, table, picture, fit_picture)):
        check_output(path, {source, *line_lists}, overwrite=given.overwrite)

    work = Mapper(
        reading=reading_options(given),
        options=options,
        picture=picture,
        fit_picture=fit_picture,
        spaxel=tuple(given.spaxel or ()),
        with_table=table is not None,
        progress=not given.scheduler,
        overwrite=given.overwrite,
    )
    say_if_compiling_line_fits()
    try:
        with closing(outcomes_of(given, work, [[(source, str(target))]], jobs=1)) as outcomes:
            outcome = next(outcomes)
    finally:
        sweep(target.parent)
    status = report_one(iter([outcome]), given.maps)
    if table and outcome.value is not None:
        rows = joined({inputs.as_shown(source): outcome.value})
        write_catalogue(rows, table, overwrite=given.overwrite)
        print(f"Wrote {len(rows)} row{'s' * (len(rows) != 1)} to {given.output}")
    for path in filter(None, (picture, fit_picture) if status == 0 else ()):
        print(f"Plot saved to {printable(str(Path(given.maps).with_name(path.name)))}")
    return status


def _only_source(given: argparse.Namespace, target: Path) -> str:
    sources = list(inputs.gather(given.inputs, target))
    if len(sources) != 1:
        raise ValueError(f"--maps takes one cube, and {len(sources)} files were given.")
    return sources[0]

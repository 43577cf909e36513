"""What the commands that take files have in common."""

import argparse
from dataclasses import fields
from pathlib import Path
from typing import Any

from ..api.templates import templates_of
from ..batch import inputs
from ..batch.outcomes import Task
from ..batch.runners import Outcomes, Work, run_locally, run_on_dask
from ..files.options import Options
from ..methods.settings import whole
from ..parallel import cores
from .report import note

# A process takes as long to start as this many files take to denoise.
FILES_PER_JOB = 50


def reading_options(given: argparse.Namespace) -> Options:
    """How the files are read."""
    return Options(**{field.name: getattr(given, field.name) for field in fields(Options)})


def redshift_of(given: argparse.Namespace) -> Any:
    """None, one value or a range."""
    return given.redshift[0] if len(given.redshift or ()) == 1 else given.redshift


def template_paths(given: argparse.Namespace) -> tuple[str, ...] | None:
    """The templates' paths. They are read now, so that a mistake in them is told only once."""
    if not given.templates:
        return None
    paths = tuple(inputs.gather(given.templates, Path(given.output)))
    templates_of(paths)
    return paths


def jobs_for(given: argparse.Namespace, files: int, cost: int = 1) -> int:
    """The number of processes, for files that each take ``cost`` times as long as denoising."""
    if given.jobs is None:
        return min(cores(), 1 + cost * files // FILES_PER_JOB)
    return min(whole("--jobs", given.jobs), files)


def outcomes_of(given: argparse.Namespace, work: Work, tasks: list[Task], jobs: int) -> Outcomes:
    """Run the tasks, here or on a cluster."""
    if given.scheduler:
        return run_on_dask(work, iter(tasks), given.scheduler, note)
    return run_locally(work, iter(tasks), min(jobs, len(tasks)))

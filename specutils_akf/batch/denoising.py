"""Denoise the files of one task, wherever it runs, and save their results."""

import hashlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from specutils import SpectrumList

from ..adapters.kinds import count_spectra, is_cube, members
from ..api.registry import call_options, run
from ..api.templates import file_state
from ..files.options import Options
from ..files.reading import bundled, read_all
from ..files.results.atomic import refuse_existing
from ..files.writing import made_by, write_job
from ..plots.saving import PYPLOT_LOCK, draw, save
from ..version import __version__
from .outcomes import Outcome, Task, attempt, load

# A file with so many spectra takes long enough to deserve a progress bar of its own.
MANY_SPECTRA = 100


@dataclass(frozen=True)
class Recipe:
    """What to do with every file.

    ``plot`` is the ending of the plots, if there are any, and ``spaxel`` the spectrum they show.
    With ``lines`` they show its lines, its continuum and their model too.
    """

    method: str = "auto"
    settings: Mapping[str, Any] = field(default_factory=dict)
    reading: Options = field(default_factory=Options)
    plot: str | None = None
    overwrite: bool = False
    progress: bool = False
    spaxel: tuple[int, ...] | None = None
    lines: bool = False

    def digest(self, source: Path) -> str:
        """Names the state of an input and what is done to it, so that a rerun knows its work."""
        status = source.stat()
        chosen = {k: v for k, v in vars(self.reading).items() if v is not None and k != "max_bytes"}
        if "templates" in self.settings:
            chosen["templates"] = sorted(map(file_state, self.settings["templates"]))
        parts = (
            str(source),
            status.st_size,
            status.st_mtime_ns,
            self.method,
            sorted({**self.settings, **chosen}.items()),
        )
        return "job" + hashlib.sha256(ascii(parts).encode()).hexdigest()[:24]


def process(recipe: Recipe, task: Task) -> list[Outcome]:
    """Do some files, or find them done. Failures are returned, never raised."""
    with PYPLOT_LOCK:
        files = [_File(recipe, Path(source), Path(target)) for source, target in task]
        for one in files:
            one.attempt(one.look)
        # Finished files take part too, so that a rerun gives what an unbroken run would have.
        if wanted := [one for one in files if one.outcome.status == "done"]:
            is_needed = any(not one.release for one in wanted)
            for one in files if is_needed else wanted:
                one.attempt(one.read)
            if is_needed and (live := [one for one in files if one.noisy is not None]):
                _denoise(recipe, live)
        for one in wanted:
            if one.outcome.status == "done":
                one.attempt(one.save)
        return [one.outcome for one in files]


class _File:
    """One input on its way to a result. ``release`` is that of a result that it already has."""

    def __init__(self, recipe: Recipe, source: Path, target: Path) -> None:
        self.recipe, self.source, self.target = recipe, source, target
        self.picture = target.with_suffix(recipe.plot) if recipe.plot else None
        self.outcome, self.job = Outcome(str(source), "done"), ""
        self.release: str | None = None
        self.noisy: Any = None
        self.clean: Any = None

    def attempt(self, step: Callable[[], Outcome | None]) -> None:
        """Take a step. Once a file has failed or been skipped, that stays its outcome."""
        self.note(attempt(str(self.source), step))

    def note(self, outcome: Outcome) -> None:
        """Add what a step had to say."""
        if self.outcome.status == "done":
            notes = tuple(dict.fromkeys(self.outcome.notes + outcome.notes))
            shared = outcome.shared_with or self.outcome.shared_with
            self.outcome = outcome._replace(
                source=str(self.source), notes=notes, shared_with=shared
            )

    def look(self) -> Outcome | None:
        """Find out whether there is anything to do."""
        self.job, overwrite = self.recipe.digest(self.source), self.recipe.overwrite
        # Another batch writes its result before its plot, so the plot is looked for first.
        plotted = self.picture is not None and not overwrite and self.picture.exists()
        if not overwrite and self.target.exists():
            self.release = _own_release(self.target, self.job)
        if self.release and (plotted or not self.picture):
            return Outcome("", "skipped" if self.release == __version__ else "earlier")
        if self.picture and plotted:
            refuse_existing(self.picture)
        return None

    def read(self) -> None:
        """Load the input."""
        self.noisy = load(self.source, self.recipe.reading, "denoising it")

    def save(self) -> Outcome:
        """Write the result and its plot. The input is let go first, which leaves room to write."""
        recipe, clean = self.recipe, self.clean
        if self.release:  # the plot must show that result, even if it is of an earlier release
            clean = bundled(read_all(self.target, Options(max_bytes=3 * recipe.reading.max_bytes)))
        if all(one.mask is not None and np.all(one.mask) for one in members(clean)):
            raise ValueError(
                "it has no usable pixel: each is flagged, or lacks a flux or a positive error. "
                "Check --mask-column, --bad-bits and --error-column."
            )
        members(self.noisy)[0].meta["file"] = self.source.name  # a result names its own source
        templates = recipe.settings.get("templates")
        figure = recipe.plot and draw(
            self.noisy, clean, recipe.plot, recipe.spaxel, templates, recipe.lines
        )
        self.noisy = self.clean = None
        if not self.release:
            try:
                write_job(clean, self.target, self.job, overwrite=recipe.overwrite)
            except FileExistsError:
                _own_release(self.target, self.job)
        if self.picture:
            with suppress(FileExistsError):  # it was not there before, so that batch made it too
                save(figure, self.picture, overwrite=recipe.overwrite)
        is_alone = recipe.method == "auto" and not {"joint", "templates"} & set(recipe.settings)
        return Outcome("", "done", could_share=is_alone and any(map(is_cube, members(clean))))


def _denoise(recipe: Recipe, files: list[_File]) -> None:
    """Give each file its result. If they fail together, each is tried alone."""

    def together() -> None:
        settings, parts = dict(recipe.settings), [members(one.noisy) for one in files]
        uncertainty = settings.pop("uncertainty", "propagate")
        noisy = SpectrumList([spectrum for part in parts for spectrum in part])
        is_long = count_spectra(noisy) >= MANY_SPECTRA or any(map(is_cube, noisy))
        call = call_options(recipe.method, settings)._replace(progress=recipe.progress and is_long)
        results = iter(run(noisy, recipe.method, settings, uncertainty, call))
        for one, part in zip(files, parts, strict=True):
            one.clean = bundled(list(islice(results, len(part))))

    outcome = attempt(str(files[0].source), together)
    if outcome.status == "failed" and len(files) > 1:
        for one in files:
            _denoise(recipe, [one])
        return
    if len(files) > 1:
        among = f"Among the {len(files)} files that shared with this one, "
        outcome = outcome._replace(notes=tuple(among + text for text in outcome.notes))
    first = next((one for one in files if one.outcome.status == "done"), None)
    for one in files:
        shared = None
        if recipe.settings.get("joint") and outcome.status == "done":
            most = max(int(np.max(s.meta["akf"].get("shared_with", 0))) for s in members(one.clean))
            shared = (len(files) - 1, "file") if most and len(files) > 1 else (most, "spectrum")
        one.note(outcome._replace(notes=outcome.notes * (one is first), shared_with=shared))


def _own_release(target: Path, job: str) -> str:
    """The release that made an existing result, which must be that of this job."""
    if release := made_by(target, job):
        return release
    raise FileExistsError(
        f"{target} exists, but is not from this input and these settings; give --overwrite to "
        "replace it."
    )

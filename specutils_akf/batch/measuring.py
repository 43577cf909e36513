"""Each file's rows for a catalogue of lines or of redshifts."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import QTable

from ..adapters.kinds import members
from ..api.lines import decompose, find_lines
from ..api.redshift import find_redshift
from ..files.options import Options
from ..plots.lines import plot_lines
from ..plots.saving import PYPLOT_LOCK, save
from .outcomes import Outcome, Task, attempt, failure, load


def measure_files(rows_of: Callable[[Any], QTable], reading: Options, task: Task) -> list[Outcome]:
    """Outcomes whose values are tables. Failures are returned, never raised."""

    def measured(source: str) -> Outcome:
        return Outcome(source, "done", value=rows_of(usable_spectra(source, reading)))

    return [attempt(source, measured, source) for source, _ in task]


@dataclass(frozen=True)
class LinePlotter:
    """Measures the lines of files as `measure_files` does, and saves a plot of each file's.

    ``options`` are those of `decompose`, and ``spaxel`` is the spectrum to draw of a stack or cube.
    """

    reading: Options
    options: Mapping[str, Any]
    spaxel: tuple[int, ...] | None
    overwrite: bool

    def __call__(self, task: Task) -> list[Outcome]:
        """The ``task`` has each file with the path of its plot."""
        return [attempt(source, self._measure, source, Path(picture)) for source, picture in task]

    def _measure(self, source: str, picture: Path) -> Outcome:
        spectra = usable_spectra(source, self.reading)
        members(spectra)[0].meta["file"] = Path(source).name  # for the title
        found = decompose(spectra, **self.options)
        table = with_medium(found.lines)
        is_stack = any(one.flux.ndim > 1 for one in members(spectra))
        try:
            with PYPLOT_LOCK:
                figure = plot_lines(found, index=self.spaxel if is_stack else None)
                save(figure, picture, overwrite=self.overwrite)
        except Exception as error:  # the measurements are good, and must not be lost with the plot
            failed = failure(source, error)
            return failed._replace(
                reason=f"measured, but not plotted: {failed.reason}", value=table
            )
        return Outcome(source, "done", value=table)


def usable_spectra(source: str, reading: Options) -> Any:
    """A file's spectra, unless they are masked throughout."""
    spectra = load(Path(source), reading, "measuring it")
    if all(one.mask is not None and np.all(one.mask) for one in members(spectra)):
        raise ValueError("it has no usable pixel. Check --mask-column and --bad-bits.")
    return spectra


def line_rows(spectra: Any, **options: Any) -> QTable:
    """The table of lines, with the medium of their wavelengths as a column."""
    return with_medium(find_lines(spectra, **options))


def with_medium(table: QTable) -> QTable:
    """The same table, which now has a column for the medium."""
    if "medium" not in table.colnames:
        table["medium"] = np.full(len(table), table.meta.get("medium", "unknown"))
    return table


def redshift_rows(spectra: Any, **options: Any) -> QTable:
    """A row for each object, with its best match and the runner-up."""
    found = find_redshift(spectra, **options)
    shape, table = np.shape(found.redshift), QTable()
    if shape:
        places = np.array(list(np.ndindex(shape)))
        table["spectrum"] = places if len(shape) > 1 else places[:, 0]
    for name in ("redshift", "error", "probability", "template"):
        table[name] = np.ravel(getattr(found, name))
    for prefix, rank, names in (
        ("best", 1, ["redshift"]),
        ("second", 2, ["redshift", "probability"]),
    ):
        rows = found.candidates[found.candidates["rank"] == rank]
        for name in names:
            table[f"{prefix}_{name}"] = np.nan
            table[f"{prefix}_{name}"][rows["spectrum"] if shape else slice(len(rows))] = rows[name]
    return table

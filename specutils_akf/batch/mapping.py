"""Make and save the maps of a cube's lines, wherever that runs."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from specutils import Spectrum

from ..adapters.kinds import members, spectrum_at
from ..api.lines import decompose
from ..api.mapping import line_maps
from ..api.maps import LineMaps
from ..files.options import Options
from ..plots.fitted import checked_place
from ..plots.line_maps import plot_line_maps
from ..plots.lines import plot_lines
from ..plots.saving import PYPLOT_LOCK, save
from ..plots.traces import title_of
from .measuring import usable_spectra, with_medium
from .outcomes import Outcome, Task, attempt, failure


@dataclass(frozen=True)
class Mapper:
    """Writes a cube's maps. ``options`` are those of `line_maps`.

    ``picture`` is the path for the figure of the maps, if that is wanted, and ``fit_picture`` for
    that of the fit in the ``spaxel``. Only ``with_table`` is the table sent back, as it is large.
    """

    reading: Options
    options: Mapping[str, Any]
    picture: Path | None
    fit_picture: Path | None
    spaxel: tuple[int, ...]
    with_table: bool
    progress: bool
    overwrite: bool

    def __call__(self, task: Task) -> list[Outcome]:
        """The ``task`` has each file with the path of its maps."""
        return [attempt(source, self._map, source, Path(target)) for source, target in task]

    def _map(self, source: str, target: Path) -> Outcome:
        cube = _only_cube(usable_spectra(source, self.reading))
        cube.meta["file"] = Path(source).name  # for the titles
        if self.spaxel:
            checked_place([cube], self.spaxel)
        maps = line_maps(cube, **self.options, progress=self.progress)
        maps.write(target, overwrite=self.overwrite)
        table = with_medium(maps.lines) if self.with_table else None
        try:
            self._plot(cube, maps)
        except Exception as error:  # the measurements are good, and must not be lost with the plot
            failed = failure(source, error)
            return failed._replace(reason=f"mapped, but not plotted: {failed.reason}", value=table)
        return Outcome(source, "done", value=table)

    def _plot(self, cube: Spectrum, maps: LineMaps) -> None:
        if self.picture:
            with PYPLOT_LOCK:
                figure = plot_line_maps(maps, title=title_of(cube, ()))
                save(figure, self.picture, overwrite=self.overwrite)
        if self.fit_picture:
            found = decompose(spectrum_at(cube, self.spaxel), **self.options)
            with PYPLOT_LOCK:
                figure = plot_lines(found, title=title_of(cube, self.spaxel))
                save(figure, self.fit_picture, overwrite=self.overwrite)


def _only_cube(spectra: Any) -> Spectrum:
    first, *others = members(spectra)
    if others:
        raise ValueError(
            f"it holds {1 + len(others)} spectra or cubes, and --maps takes one cube; pick that "
            "with --hdu."
        )
    return first

"""The one fit behind `decompose`, `find_lines` and `estimate_continuum`, and its warnings."""

import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.utils.exceptions import AstropyUserWarning

from ..adapters import containers, cubes
from ..adapters.given_continuum import continuum_rows
from ..adapters.line_columns import LineColumns
from ..adapters.lines import Fit, catalogues
from ..adapters.named_lines import NamedOptions
from ..adapters.rows import Collector
from ..adapters.runner import Runner
from ..methods.lines.records import Doubt
from ..methods.settings import choice, number
from .given_lines import as_line_list
from .line_table import Row, line_table
from .line_warnings import DOUBTS, NOT_OBSERVED, of_cosmic_rays, of_crowding, of_far_shifts
from .registry import PLAIN, Call, default_runner

FALSE_ALARMS = 0.05
# Crowding is warned of if it touches a row, or this fraction of the pixels.
CROWDED_SHARE = 0.05


class LineOptions(NamedTuple):
    """The options of `find_lines`."""

    false_alarms: float = FALSE_ALARMS
    at: Any = None
    redshift: Any = None
    tolerance: Any = None
    resolution: Any = None
    profile: str = "auto"
    continuum: Any = None
    spikes: str = "auto"
    trust_errors: bool = False
    noise: str = "auto"
    progress: bool = False
    workers: int | None = None


@dataclass
class LineFits:
    """The fits of all the spectra of a call, as they come in.

    ``given`` is what the caller passed, and ``container`` the same in specutils' classes.
    ``curves`` holds the continuum and the model of each source, as far as they are kept.
    ``columns`` has the numbers of the lines. With a model, ``rows`` also keeps them whole.
    """

    given: Any
    container: Any
    options: LineOptions
    runner: Runner
    curves: dict[str, list[Collector]]
    columns: LineColumns = field(default_factory=LineColumns)
    rows: list[Row] = field(default_factory=list)
    crowded_pixels: int = 0
    cosmic_rays: list[u.Quantity] = field(default_factory=list)
    far_shifts: list[float] = field(default_factory=list)
    doubts: Counter[Doubt] = field(default_factory=Counter)

    def add(self, owner: int, place: int, fit: Fit) -> None:
        """Take the result of the spectrum at this ``place`` in a source."""
        numbers, found = np.array([place]), fit.catalogue
        self.columns.add(owner, place, fit.records)
        if "model" in self.curves:
            no_error = np.zeros((1, found.model.size))
            self.curves["model"][owner].store(numbers, found.model[None], no_error)
            self.rows += [Row(owner, place, line) for line in found.lines]
        if "continuum" in self.curves:
            level, error = found.continuum[None], found.continuum_error[None]
            self.curves["continuum"][owner].store(numbers, level, error)
        self.far_shifts += found.far_shifts
        self.doubts.update(found.doubts)
        self.crowded_pixels += found.crowded_pixels
        self.cosmic_rays += [x * self.runner.sources[owner].axis.unit for x in found.cosmic_rays]

    def table(self, names: np.ndarray | None = None) -> QTable:
        """The lines, with warnings of those that are crowded or were left out. Call it only once.

        ``names`` has the indices of the named lines that get rows; by default all do.
        """
        sources, at = self.runner.sources, self.options.at
        if not sources:
            raise ValueError("The list holds no spectrum.")
        if at is not None:
            self.columns.arrange(np.arange(len(at.names)) if names is None else names)
        table = line_table(self.container, sources, self.columns, at)
        share = self.crowded_pixels / max(sum(source.rows.flux.size for source in sources), 1)
        table.meta["false_alarms"] = self.options.false_alarms
        table.meta["crowded_share"] = share
        table.meta["cosmic_rays"] = len(self.cosmic_rays)
        if self.cosmic_rays:
            _warn(of_cosmic_rays(self.cosmic_rays))
        if self.far_shifts:
            _warn(of_far_shifts(self.far_shifts))
        for doubt, count in self.doubts.items():
            _warn(DOUBTS[doubt].format("this spectrum" if count == 1 else f"{count} spectra"))
        if at is not None and len(table) and np.isnan(table["flux"]).all():
            _warn(NOT_OBSERVED)
        if (crowded := int(table["crowded"].sum())) or share > CROWDED_SHARE:
            _warn(of_crowding(crowded, share))
        return table

    def curve(self, name: str) -> Any:
        """The continuum or the model, in the class that was given."""
        outputs = (
            own.output(always_errors=True)._replace(unusable=data.unusable())
            for own, data in zip(self.curves[name], self.runner.collectors, strict=True)
        )
        return self._built(containers.Record(None, {"uncertainty": "propagate"}), outputs)

    def denoised(self) -> Any:
        """What `akf_denoise` gives."""
        return self._built(PLAIN.record("auto", "propagate"), self.runner.outputs())

    def _built(self, record: containers.Record, outputs: Any) -> Any:
        plans = (source.plan for source in self.runner.sources)
        result = containers.built(record, self.container, zip(plans, outputs, strict=True))
        return result if self.given is self.container else cubes.from_spectrum(self.given, result)


def fit_lines(spectrum: Any, options: LineOptions, keep: Sequence[str] = ()) -> LineFits:
    """Fit each spectrum. ``keep`` names the curves that are wanted: "continuum", "model"."""
    options = options._replace(false_alarms=number("false_alarms", options.false_alarms))
    choice("profile", options.profile, ("auto", "gaussian", "voigt"))
    named = _named_options(options)
    options = options._replace(at=named and named.lines)
    container, cube = spectrum, None
    if cubes.is_spectral_cube(spectrum) and keep:
        container = cubes.as_spectrum(spectrum)
    elif cubes.is_spectral_cube(spectrum):  # no result is as large, so it need not be in memory
        container, cube = cubes.without_data(spectrum), spectrum
    call = Call(progress=options.progress, workers=options.workers)
    noise_options = options.spikes, options.trust_errors, options.noise
    with default_runner(
        container, *noise_options, call, stacklevel=3, collect=bool(keep), cube=cube
    ) as runner:
        sources, continua = list(runner.sources), None
        if options.continuum is not None and sources:
            continua = continuum_rows(options.continuum, container, sources)
        curves = {
            name: [Collector(source.rows, want_error=name == "continuum") for source in sources]
            for name in keep
        }
        fits = LineFits(spectrum, container, options, runner, curves)
        for label, found in catalogues(
            runner, options.false_alarms, options.profile, named, continua, with_curves=bool(keep)
        ):
            fits.add(*label, found)
    return fits


def _named_options(options: LineOptions) -> NamedOptions | None:
    if options.at is not None:
        lines = as_line_list(options.at)
        return NamedOptions(lines, options.redshift, options.tolerance, options.resolution)
    for name in ("redshift", "tolerance", "resolution"):
        if getattr(options, name) is not None:
            raise ValueError(f"{name}= (--{name}) goes with at= (--at), the lines that you name.")
    return None


def _warn(text: str) -> None:
    """On behalf of the caller of the public function that asked for the table."""
    warnings.warn(text, AstropyUserWarning, stacklevel=4)

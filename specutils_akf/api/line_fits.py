"""The one fit behind `decompose`, `find_lines` and `estimate_continuum`, and its warnings."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.utils.exceptions import AstropyUserWarning

from ..adapters import containers, cubes
from ..adapters.given_continuum import continuum_rows
from ..adapters.lines import catalogues
from ..adapters.rows import Collector
from ..adapters.runner import Runner
from ..adapters.wavelengths import stated_redshift
from ..methods.lines.records import Catalogue
from ..methods.settings import number
from .given_lines import as_line_list
from .line_table import Row, line_table
from .registry import PLAIN, Call, default_runner

FALSE_ALARMS = 0.05
# Crowding is warned of if it touches a row, or this fraction of the pixels.
CROWDED_SHARE = 0.05
# A warning gives the places of this many cosmic rays.
NAMED_RAYS = 3


class LineOptions(NamedTuple):
    """The options of `find_lines`."""

    false_alarms: float = FALSE_ALARMS
    at: Any = None
    redshift: Any = None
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
    """

    given: Any
    container: Any
    options: LineOptions
    runner: Runner
    curves: dict[str, list[Collector]]
    rows: list[Row] = field(default_factory=list)
    crowded_pixels: int = 0
    cosmic_rays: list[u.Quantity] = field(default_factory=list)

    def add(self, owner: int, place: int, found: Catalogue) -> None:
        """Take the result of the spectrum at this ``place`` in a source."""
        lines, numbers = found.lines, np.array([place])
        if "model" in self.curves:
            self.curves["model"][owner].store(numbers, found.model[None], found.model[None])
        else:  # a cube's table must not hold more than it shows
            lines = [replace(line, components=(), flux_error_terms=()) for line in lines]
        if "continuum" in self.curves:
            level, error = found.continuum[None], found.continuum_error[None]
            self.curves["continuum"][owner].store(numbers, level, error)
        self.rows += [Row(owner, place, line) for line in lines]
        self.crowded_pixels += found.crowded_pixels
        self.cosmic_rays += [x * self.runner.sources[owner].axis.unit for x in found.cosmic_rays]

    def table(self) -> QTable:
        """The lines, with warnings of those that are crowded or were left out."""
        sources, at = self.runner.sources, self.options.at
        if not sources:
            raise ValueError("The list holds no spectrum.")
        names = None if at is None else as_line_list(at).names
        table = line_table(self.container, sources, self.rows, names)
        share = self.crowded_pixels / max(sum(source.rows.flux.size for source in sources), 1)
        table.meta["false_alarms"] = self.options.false_alarms
        table.meta["crowded_share"] = share
        table.meta["cosmic_rays"] = len(self.cosmic_rays)
        if self.cosmic_rays:
            _warn(_of_cosmic_rays(self.cosmic_rays))
        if (crowded := int(table["crowded"].sum())) or share > CROWDED_SHARE:
            _warn(
                f"Lines are too crowded to be told apart, in {max(share, 0.01):.0%} of the pixels "
                f"and {crowded} of the rows, which the column 'crowded' marks. There only the "
                "strongest are listed, a row may be several, and the continuum is uncertain."
            )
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
    if options.at is not None:
        options = options._replace(at=as_line_list(options.at))
    redshift = _redshifts(options.redshift, options.at)
    container = cubes.as_spectrum(spectrum) if cubes.is_spectral_cube(spectrum) else spectrum
    call = Call(progress=options.progress, workers=options.workers)
    noise_options = options.spikes, options.trust_errors, options.noise
    with default_runner(container, *noise_options, call, stacklevel=3) as runner:
        sources, continua = list(runner.sources), None
        if options.continuum is not None and sources:
            continua = continuum_rows(options.continuum, container, sources)
        curves = {
            name: [Collector(source.rows, want_error=name == "continuum") for source in sources]
            for name in keep
        }
        fits = LineFits(spectrum, container, options, runner, curves)
        for label, found in catalogues(
            runner, options.false_alarms, options.at, redshift, continua
        ):
            fits.add(*label, found)
    return fits


def _redshifts(given: Any, at: Any) -> Any:
    if given is None:
        return None
    if at is None:
        raise ValueError("redshift= (--redshift) goes with at= (--at), whose lines it moves.")
    values = u.Quantity(given)  # an unknown one, as find_redshift gives, makes rows without values
    plain = [np.nan if np.isnan(z) else stated_redshift(z) for z in values.ravel()]
    return np.reshape(np.array(plain, float), values.shape)


def _of_cosmic_rays(places: list[u.Quantity]) -> str:
    subject = "1 feature was" if len(places) == 1 else f"{len(places)} features were"
    named = ", ".join(f"{place:.7g}" for place in places[:NAMED_RAYS])
    more = ", and others" if len(places) > NAMED_RAYS else ""
    return (
        f"{subject} too narrow for a line, and left out of the table as cosmic rays or bad pixels: "
        f'{named}{more}. If real lines are this narrow, give spikes="keep" (--spikes keep).'
    )


def _warn(text: str) -> None:
    """On behalf of the caller of the public function that asked for the table."""
    warnings.warn(text, AstropyUserWarning, stacklevel=4)

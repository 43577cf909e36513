"""From the spectra that a caller gives as templates to a library of them."""

import hashlib
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import numpy as np
from astropy.utils.exceptions import AstropyUserWarning

from ...grid.layout import Layout
from ...grid.run import denoise_block
from ...methods.default.method import plan as default_plan
from ...methods.prediction.refine import FEWEST_MATCHED
from ...methods.screening import screened
from ...methods.templates.library import Library, Template
from ...numerics.arrays import Floats
from ...numerics.gaps import interpolate
from ...numerics.statistics import difference_sigma
from .. import uncertainty
from ..kinds import members, spectral_index
from ..rows import Rows
from ..wavelengths import angstroms, in_vacuum, medium_of, own_redshift

# A template without errors is called noisy if its finest scale holds this share of its lines' RMS.
NOISY = 0.5
# One is taken for an eigenspectrum if this share of its flux is negative, and it is not noisy.
NEGATIVE = 0.2


class Given(NamedTuple):
    """A container of templates. What is None is taken from each one's metadata."""

    container: Any
    eigenspectra: bool | None = None
    redshift: Sequence[float] | None = None
    name: str | None = None


class _Source(NamedTuple):
    """Spectra on one axis, in Angstroms, which is at this ``shift`` from rest."""

    rows: Rows
    medium: str | None
    shift: float
    names: list[str]
    limits: tuple[float, float]
    is_basis: bool


@dataclass(eq=False)
class Templates:
    """Prepared templates. Workers find them by ``digest``, so they are sent only once.

    Each of the ``members`` has its observed axis, its medium, and its shift from rest.
    """

    digest: str
    members: list[tuple[Template, str | None, float]]
    problems: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        IN_USE[self.digest] = self

    def __reduce__(self) -> tuple[Any, ...]:
        return Templates, (self.digest, self.members)

    @cached_property
    def libraries(self) -> dict[str | None, Library]:
        """By a spectrum's medium, which is taken for that of any template that does not say.

        If it is known they are in vacuum, and otherwise as they were given.
        """
        return {
            own: Library(
                [
                    one._replace(axis=in_vacuum(one.axis, own and (medium or own)) - shift)
                    for one, medium, shift in self.members
                ]
            )
            for own in (None, "air", "vacuum")
        }

    def warn(self, stacklevel: int) -> None:
        """Say what was wrong with any of them."""
        for text in self.problems:
            warnings.warn(text, AstropyUserWarning, stacklevel=stacklevel + 1)


IN_USE: WeakValueDictionary[str, Templates] = WeakValueDictionary()
# The last that were prepared stay, since a loop over spectra gives the same ones again.
_LAST: list[Templates] = []


def prepared(given: Sequence[Given]) -> Templates:
    """The templates in some containers. Equal contents are prepared only once."""
    sources: list[_Source] = []
    digest = hashlib.sha1(usedforsecurity=False)
    for one in given:
        spectra = members(one.container)
        own = [_source(spectrum, one, len(sources) + k) for k, spectrum in enumerate(spectra)]
        sources += [_stacked(own)] if one.eigenspectra and len(own) > 1 else own
    for (flux, errors, mask, axis, _), *rest in sources:
        for array in (flux, errors.values if errors else None, mask, axis):
            digest.update(b"" if array is None else np.ascontiguousarray(array).data)
        digest.update(repr((flux.shape, errors and errors[1:], rest)).encode())
    _LAST[:] = [IN_USE.get(digest.hexdigest()) or _from_sources(digest.hexdigest(), sources)]
    return _LAST[0]


def _source(spectrum: Any, given: Given, number: int) -> _Source:
    def last(values: Any) -> np.ndarray:
        if spectrum.data.ndim == np.ndim(values) == 1:
            return np.asarray(values)
        return np.moveaxis(
            np.broadcast_to(values, spectrum.data.shape), spectral_index(spectrum), -1
        )

    meta, axis, mask = spectrum.meta, spectrum.spectral_axis, spectrum.mask
    errors = None if "akf" in meta else uncertainty.stored(spectrum.uncertainty, spectrum.unit)
    errors = errors and errors._replace(values=last(errors.values))
    wavelengths = angstroms(axis, "a template's")
    rows = Rows(last(spectrum.data), errors, None if mask is None else last(mask), wavelengths)
    is_basis = bool(meta.get("eigenspectra") if given.eigenspectra is None else given.eigenspectra)
    name = str(given.name or meta.get("name") or Path(meta.get("file", "")).stem or number)
    count = 1 if is_basis else int(np.prod(rows.shape))
    names = [name] if count == 1 else meta.get("names") or [f"{name}[{k}]" for k in range(count)]
    redshift = given.redshift or meta.get("redshift_range")
    limits = np.log1p(sorted(redshift)).tolist() if redshift else [-np.inf, np.inf]
    shift = float(np.log1p(own_redshift(axis)))
    return _Source(rows, medium_of(meta), shift, list(names), (limits[0], limits[1]), is_basis)


def _stacked(sources: list[_Source]) -> _Source:
    """Eigenspectra that were given one by one."""
    first = sources[0].rows
    if not all(np.array_equal(one.rows.coordinates, first.coordinates) for one in sources):
        raise ValueError("Eigenspectra must share one spectral axis; resample them onto the first.")
    flux = np.vstack([np.where(one.rows.mask, np.nan, one.rows.flux) for one in sources])
    return sources[0]._replace(rows=Rows(flux, None, None, first.coordinates))


def _from_sources(digest: str, sources: list[_Source]) -> Templates:
    cleaned = [(one, source.medium, source.shift) for source in sources for one in _cleaned(source)]
    usable = [(one, medium, shift) for one, medium, shift in cleaned if one is not None]
    if not usable:
        raise ValueError(
            f"There is no usable template: of the {len(cleaned)} given, each is flat or has under "
            f"{FEWEST_MATCHED} finite, unmasked pixels. Give clean spectra of similar objects."
        )
    spectra = [one.flux[0] / np.abs(one.flux).max() for one, *_ in usable if len(one.flux) == 1]
    noisy = [difference_sigma(x, 4) > NOISY * np.std(x[8:] - x[:-8]) / 2**0.5 for x in spectra]
    signed = [-x.clip(None, 0).sum() > NEGATIVE * np.abs(x).sum() for x in spectra]
    texts = {
        "are flat or have no data, and were left out.": len(cleaned) - len(usable),
        "look noisy, and their noise can pass into the result. Give them uncertainties, and they "
        "are denoised first.": sum(noisy),
        "are often negative, as eigenspectra are, but were taken for spectra of objects. If they "
        "are a basis, give TemplateSet(..., eigenspectra=True).": np.greater(signed, noisy).sum(),
    }
    return Templates(digest, usable, [f"{n} of the templates {t}" for t, n in texts.items() if n])


def _cleaned(source: _Source) -> Iterator[Template | None]:
    """Each spectrum, denoised if it has errors, or else the basis; None if it is of no use."""
    rows, axis = source.rows, np.asarray(source.rows.coordinates)
    order, everything = np.unique(axis, return_index=True)[1], np.arange(int(np.prod(rows.shape)))
    groups = [everything] if source.is_basis else everything[:, None]
    for name, numbers in zip(source.names, groups, strict=True):
        block = rows.block(numbers)
        flux, good = block.flux, screened(block, fully=False)[0].good.all(axis=0)
        known = order[good[order]]
        if known.size < FEWEST_MATCHED or not np.ptp(flux[:, known], axis=1).any():
            yield None
            continue
        if block.sigma is not None:
            plan = default_plan(axis.size, spikes="keep", trust_errors=True)
            flux = denoise_block(plan, Layout.of(axis, axis.size, plan.grid), block).flux
        inside = order[(axis[order] >= axis[known[0]]) & (axis[order] <= axis[known[-1]])]
        filled: Floats = interpolate(flux[:, inside], np.tile(good[inside], (len(flux), 1)))
        yield Template(np.log(axis[inside]), filled, name, source.limits)

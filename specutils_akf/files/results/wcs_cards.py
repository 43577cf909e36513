"""The standard cards that say where a result's pixels are."""

import re
from typing import Any

import astropy.units as u
from astropy.io import fits
from astropy.wcs import WCS
from specutils import Spectrum

from ...adapters.kinds import spectral_index
from ..assembly import units
from ..options import warn_of
from ..readers.fits.axis import quiet_wcs
from ..readers.fits.sky import has_sky

_SKY = r"(CTYPE|CUNIT|CRVAL|CRPIX|CDELT|CROTA)[12]|(CD|PC)[12]_[12]|RADESYS|EQUINOX|L..POLE"


def own_wcs(spectrum: Spectrum) -> fits.Header | None:
    """The FITS WCS of a stack or cube, with the spectral axis in the input's unit."""
    wcs = spectrum.wcs
    if not (isinstance(wcs, WCS) and wcs.naxis == spectrum.flux.ndim > 1) or wcs.wcs.tab:
        return None
    header, n = wcs.to_header(relax=True), wcs.wcs.spec + 1
    if n and (own := wcs.wcs.cunit[n - 1]) != u.one:
        source = spectrum.meta.get("header")
        stated = units.parse(source.get(f"CUNIT{n}")) if isinstance(source, fits.Header) else None
        unit = next(
            x for x in (stated, spectrum.spectral_axis.unit, own) if x and x.is_equivalent(own)
        )
        is_mixed = any(re.fullmatch(rf"PC{n}_[^{n}]", key) for key in header)
        diagonal = 1 if is_mixed else header.pop(f"PC{n}_{n}", 1)
        for key, factor in ((f"CRVAL{n}", 1), (f"CDELT{n}", diagonal)):
            header[key] = (float(f"{own.to(unit, header[key] * factor):.15g}"), "")
        header[f"CUNIT{n}"] = unit.to_string("fits")
    return header


def sky_cards(spectrum: Spectrum) -> fits.Header | None:
    """For a cube without a FITS WCS, the sky axes of the header that it was read with."""
    source, shape = spectrum.meta.get("header"), spectrum.flux.shape
    if (sky := stated_sky(source, shape, len(shape) - spectral_index(spectrum))) is not None:
        try:
            cards = quiet_wcs(sky).to_header(relax=True)
        except ValueError:
            warn_of("The sky coordinates are not valid, and were written only as metadata")
            return None
        warn_of("The spectral axis has no FITS WCS, so it was written only as a table")
        return cards
    if names_sky(spectrum.wcs):
        warn_of("The WCS cannot be put into FITS cards, and only the spectral axis was written")
    return None


def stated_sky(source: Any, shape: tuple[int, ...], n: int) -> fits.Header | None:
    """A header's sky cards, if it is that of a cube of this shape with the spectral axis ``n``."""
    unchanged = isinstance(source, fits.Header) and all(
        source.get(f"NAXIS{i}") == size for i, size in enumerate(shape[::-1], 1)
    )
    if unchanged and n == 3 and has_sky(source, len(shape), n):
        return fits.Header([c for c in source.cards if re.fullmatch(_SKY, c.keyword)])
    return None


def names_sky(wcs: Any) -> bool:
    """Whether a WCS of any class has coordinates on the sky."""
    if getattr(wcs, "pixel_n_dim", 1) == 1:
        return False
    return any(str(kind).startswith("pos.") for kind in wcs.world_axis_physical_types)


def axis_cards(about: dict[str, Any]) -> dict[str, Any]:
    """The medium, frame, rest value and convention of the axis, for the header of its table."""
    meta, rest, unit = about["meta"], about["rest_value"], u.Unit(about["axis_unit"])
    cards: dict[str, Any] = {}
    if unit.is_equivalent(u.m) and meta.get("medium") in ("air", "vacuum"):
        is_air = meta["medium"] == "air"
        cards = {"TCTYP1": "AWAV" if is_air else "WAVE", "TUCD1": "em.wl" + ";obs.atmos" * is_air}
        cards |= {"TCUNI1": unit.to_string("fits"), "AIRORVAC": meta["medium"][:3]}
    if re.fullmatch(r"[\w-]+", str(meta.get("frame", "")), re.ASCII):
        cards["SPECSYS"] = str(meta["frame"])
    if rest is not None and rest.value:
        key, unit = ("RESTWAV", u.m) if rest.unit.is_equivalent(u.m) else ("RESTFRQ", u.Hz)
        cards[key] = float(rest.to_value(unit, u.spectral()))
    if about["velocity_convention"]:
        cards["VELDEF"] = about["velocity_convention"][:4].upper()
    return cards

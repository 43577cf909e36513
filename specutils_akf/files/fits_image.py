"""Spectra, stacks and cubes in FITS images, with errors and masks in other extensions."""

from functools import partial
from typing import Any

import numpy as np
from astropy.io import fits
from specutils import Spectrum

from . import names as naming
from .assemble import Column, Found, assemble
from .fits_axis import axis_from_header, cube_wcs, spectral_number
from .options import NotASpectrumError, Options, assume

# Keywords that describe an HDU's own array, which an extension with its own does not inherit.
_OWN_KEYS = (
    "CTYPE",
    "CUNIT",
    "CRVAL",
    "CRPIX",
    "CDELT",
    "CD1_",
    "CD2_",
    "CD3_",
    "PC1_",
    "PC2_",
    "PC3_",
    "DC-FLAG",
)
# How astropy, ESO and GALAH's earlier releases declare a kind of error.
_DECLARED = {
    "STDDEVUNCERTAINTY": "sigma",
    "VARIANCEUNCERTAINTY": "variance",
    "INVERSEVARIANCE": "ivar",
    "RMSE": "sigma",
    "MSE": "variance",
    "INVMSE": "ivar",
    "INPUT_SIGMA": "relative",
}


def read_images(hdus: fits.HDUList, options: Options) -> list[Spectrum]:
    """The spectrum in each science image: those named as flux, or else the first."""
    images = [hdu for hdu in hdus if hdu.is_image and hdu.shape and min(hdu.shape) > 0]
    chosen = options.hdu if options.hdu is not None else options.flux_column
    science = [hdu for hdu in images if naming.role(hdu.name) == "flux"]
    if chosen is not None:
        science = [hdu for hdu in images if hdu is hdus[chosen]]
    elif not science or (images[0] is hdus[0] and "CRVAL1" in hdus[0].header):
        science = [hdu for hdu in images if naming.role(hdu.name) in (None, "flux")][:1]
    if not science:
        raise NotASpectrumError("it has no image or table that holds a spectrum.")
    return [_read_image(hdu, images, hdus, options, len(science) > 1) for hdu in science]


def _read_image(
    hdu: Any, images: list[Any], hdus: fits.HDUList, options: Options, several: bool
) -> Spectrum:
    header = hdu.header.copy()
    if hdu is not hdus[0]:
        own = _OWN_KEYS if "CRVAL1" in header else ()
        inherited = [c for c in hdus[0].header.cards if not c.keyword.startswith(own)]
        header.extend(inherited, unique=True, strip=True)
    others = [o for o in images if o is not hdu and (not several or o.ver == hdu.ver)]

    def extension(role: str) -> Any:
        given = getattr(options, f"{role}_column")
        if given is not None:
            place = naming.locate([h.name for h in hdus], given, role)
            return None if place is None else hdus[place]
        place = naming.choose([o.name for o in others], role, hdu.name if several else "")
        return None if place is None else others[place]

    flux = Column(hdu.data, hdu.name, header.get("BUNIT"))
    number = spectral_number(header, hdu.data.ndim)
    index = hdu.data.ndim - number
    axis = _column(extension("axis"))
    if axis is None or axis.values.shape != (hdu.shape[index],):
        if axis is not None and "CRVAL1" not in header:
            raise NotASpectrumError(
                f"'{axis.name}' is not one wavelength for each pixel of the axis."
            )
        axis = axis_from_header(header, number, hdu.shape[index])
    error_hdu = extension("error")
    error, mask = _column(error_hdu), _column(extension("mask"))
    kind = None if error_hdu is None else _error_type(error_hdu)
    unnamed = [o for o in others if o.shape == hdu.shape and not o.name]
    if error is None and options.error_column is None and unnamed:
        assume(
            f"Extension {hdus.index(unnamed[0])} has no name, and was not taken as errors",
            "error_column",
        )
    if mask is not None and mask.values.shape == hdu.shape[:index] + hdu.shape[index + 1 :]:
        mask.values = np.broadcast_to(np.expand_dims(mask.values, index), hdu.shape)
    found = Found(
        axis,
        flux,
        _matching(error, flux),
        kind,
        _matching(mask, flux),
        index,
        meta={"header": header},
    )
    if number == 1 and hdu.data.ndim > 1 and "BANDID1" in header:
        _split_bands(found, header, options)
    _squeeze(found)
    found.wcs = partial(cube_wcs, header, found.flux.values.ndim, number)
    return assemble(found, options)


def _column(hdu: Any) -> Column | None:
    return None if hdu is None else Column(hdu.data, hdu.name, hdu.header.get("BUNIT"))


def _error_type(hdu: Any) -> str | None:
    """The kind of error that an extension declares, or else that its name states."""
    declared = (
        _DECLARED.get(str(hdu.header.get(key)).upper())
        for key in ("UTYPE", "HDUCLAS3", "ERRTYPE", "EXTNAME")
    )
    return next(filter(None, declared), None) or naming.error_type(hdu.name)


def _matching(column: Column | None, flux: Column) -> Column | None:
    if column is not None and column.values.shape != flux.values.shape:
        assume(f"Extension '{column.name}' has another shape than the flux, and was ignored")
        return None
    return column


def _split_bands(found: Found, header: fits.Header, options: Options) -> None:
    """IRAF stacks the spectrum, the raw spectrum, the sky and sigma along the first axis."""
    bands = found.flux.values
    labels = [str(header.get(f"BANDID{i + 1}", "")) for i in range(len(bands))]
    if all(labels):
        found.flux.values, found.index = bands[0], -1
        for band, label in zip(bands, labels, strict=True):
            if label.startswith("sigma") and options.error_column is None:
                found.error, found.error_type = Column(band, "sigma"), "sigma"


def _squeeze(found: Found) -> None:
    """One spectrum is one-dimensional, however it was stored."""
    if found.flux.values.size == found.axis.values.size:
        for column in (found.flux, found.error, found.mask):
            if column is not None:
                column.values = column.values.ravel()
        found.index = 0

"""Axes as wcslib reads them, and coordinates that reach the result."""

import astropy.units as u
import numpy as np
import pytest
from astropy.io import fits
from astropy.utils.exceptions import AstropyUserWarning
from astropy.wcs import WCS
from fits_builders import FLUX, LINEAR, PIXEL, SKY, WAVE, N, as_cube, image, table
from helpers import SPECUTILS_2, quietly
from numpy.testing import assert_allclose

from specutils_akf import akf_denoise, read, write

HI = 1420405752.0
AXES = {
    "air": {"CTYPE3": "AWAV", "CUNIT3": "Angstrom", "CRVAL3": 4750, "CDELT3": 1.25},
    "log": {"CTYPE3": "WAVE-LOG", "CUNIT3": "um", "CRVAL3": 1, "CDELT3": 0.01},
    "frequency": {
        "CTYPE3": "FREQ",
        "CUNIT3": "GHz",
        "CRVAL3": 230,
        "CDELT3": -1e-3,
        "RESTFRQ": 2.3e11,
    },
    "VELO-HEL": {
        "CTYPE3": "VELO-HEL",
        "CUNIT3": "m/s",
        "CRVAL3": 9e6,
        "CDELT3": 1e4,
        "RESTFRQ": HI,
    },
    "FELO-HEL": {
        "CTYPE3": "FELO-HEL",
        "CUNIT3": "km/s",
        "CRVAL3": 9e3,
        "CDELT3": -22,
        "RESTFREQ": HI,
    },
}


def result(path):
    write(quietly(akf_denoise, quietly(read, path)), path.with_name("out.fits"))
    return path.with_name("out.fits")


@pytest.mark.parametrize("stokes", [False, True])
@pytest.mark.parametrize("name", AXES)
def test_a_result_has_the_inputs_wcs_in_its_units(saved, name, stokes):
    cards = (
        SKY
        | AXES[name]
        | {"CRPIX3": 3, "BUNIT": "K"}
        | ({"CTYPE4": "STOKES", "CRVAL4": 1} if stokes else {})
    )
    path = saved(image(as_cube(FLUX)[None] if stokes else as_cube(FLUX), cards))
    source, header = quietly(WCS, fits.getheader(path)), fits.getheader(result(path), "FLUX")
    expected = source.spectral.pixel_to_world_values(PIXEL) * source.wcs.cunit[2]
    assert u.allclose(u.Quantity(quietly(read, path).spectral_axis), expected, rtol=1e-12)
    ours = quietly(WCS, header)
    assert u.Unit(header[f"CUNIT{ours.wcs.spec + 1}"]) == cards["CUNIT3"]
    assert_allclose(ours.spectral.pixel_to_world_values(PIXEL), expected.value, rtol=1e-12)
    assert (ours.wcs.restfrq, ours.wcs.specsys) == (source.wcs.restfrq, source.wcs.specsys)
    sky = [wcs.sub(["longitude", "latitude"]).wcs_pix2world([[2, 1]], 0) for wcs in (ours, source)]
    assert_allclose(*sky, rtol=1e-12)


@pytest.mark.skipif(not SPECUTILS_2, reason="specutils 1 moves the spectral axis")
def test_an_axis_with_no_fits_form_keeps_the_sky_and_warns(saved):
    path = saved(
        image(as_cube(FLUX), SKY | {"BUNIT": "K"}),
        image(WAVE + np.sin(PIXEL) / 2, {"BUNIT": "nm"}, "WAVE"),
    )
    with pytest.warns(AstropyUserWarning, match="only as a table"):
        header = fits.getheader(result(path), "FLUX")
    assert (header["CTYPE1"], header["CRVAL2"], header["CRPIX2"]) == ("RA---TAN", 20, 2)


@pytest.mark.parametrize(
    "hdus",
    [
        lambda: [image(FLUX, LINEAR | {"CTYPE1": "AWAV", "SPECSYS": "TOPOCENT"})],
        lambda: [
            image(None, {"SPECSYS": "TOPOCENT"}),
            table({"WAVE": WAVE, "FLUX": FLUX}, {"TUCD1": "em.wl;obs.atmos"}),
        ],
    ],
)
def test_air_and_the_frame_reach_the_result(saved, hdus):
    path = result(saved(*hdus()))
    assert (read(path).meta["medium"], read(path).meta["frame"]) == ("air", "TOPOCENT")
    header = fits.getheader(path, "SPECTRUM")
    assert (header["TCTYP1"], header["SPECSYS"]) == ("AWAV", "TOPOCENT")


@pytest.mark.parametrize(
    ("cards", "convention"),
    [
        ({"CTYPE1": "VRAD"}, "radio"),
        ({"CTYPE1": "VOPT"}, "optical"),
        ({"CTYPE1": "VELO-LSR", "VELREF": 257}, "radio"),
    ],
)
def test_velocities_convert_to_frequency(saved, cards, convention):
    path = saved(image(FLUX, LINEAR | cards | {"CUNIT1": "KM/S", "RESTFRQ": HI}))
    beta = 4000 / 299792.458
    for spectrum in (read(path), read(result(path))):
        expected = HI * (1 - beta) if convention == "radio" else HI / (1 + beta)
        assert spectrum.spectral_axis.to("Hz").value[0] == pytest.approx(expected, rel=1e-12)


def test_class_gives_offsets_from_the_rest_frequency(saved):
    cards = {
        "CTYPE1": "FREQ",
        "CRVAL1": 0,
        "CDELT1": -1e6,
        "CRPIX1": 26,
        "RESTFREQ": 2e11,
        "BUNIT": "K",
    }
    spectrum = read(saved(image(FLUX.reshape(1, 1, N), cards)))
    assert_allclose(spectrum.spectral_axis.to_value(u.Hz), 2e11 - 1e6 * (PIXEL - 25))

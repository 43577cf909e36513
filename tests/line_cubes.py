"""A small made-up cube with one bright spaxel, as a FITS file."""

import astropy.units as u
import numpy as np
from astropy.io import fits

BRIGHT, EMPTY, MASKED = (1, 3), (2, 0), (0, 0)
REDSHIFT, SIGMA_IN_ANGSTROMS = 0.02, 2.0
AT = {"Halpha": 6564.61 * u.AA, "[N II] 6583": 6585.27 * u.AA, "Hbeta": 4862.68 * u.AA}
CARDS = {
    "CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN", "CTYPE3": "WAVE", "CUNIT3": "Angstrom",
    "CRVAL1": 150, "CRVAL2": 40, "CRVAL3": 6550, "CRPIX1": 1, "CRPIX2": 2, "CRPIX3": 1,
    "CD1_1": -4e-4, "CD1_2": 2e-4, "CD2_1": 2e-4, "CD2_2": 4e-4, "CD3_3": 1.0,
    "BUNIT": "10**-20 erg/(s cm2 Angstrom)", "SPECSYS": "BARYCENT", "OBJECT": "Disc",
}  # fmt: skip


def truth():
    """The flux of H alpha, and its velocity in km/s, in 3 rows and 4 columns."""
    flux = np.full((3, 4), 150.0)
    flux[BRIGHT], flux[EMPTY], flux[MASKED] = 900, 0, np.nan
    return flux, np.tile([-90.0, -30, 30, 90], (3, 1))


def save_cube(path):
    flux, velocity = truth()
    axis = 6550 + np.arange(300.0)[:, None, None]
    data = 5 + np.random.default_rng(0).normal(size=(300, *flux.shape))
    for at_rest, share in ((6564.61, 1), (6585.27, 0.4), (6549.86, 0.4 / 3)):
        centre = at_rest * (1 + REDSHIFT) * (1 + velocity / 299792.458)
        profile = np.exp(-0.5 * ((axis - centre) / SIGMA_IN_ANGSTROMS) ** 2)
        data += share * flux * profile / (SIGMA_IN_ANGSTROMS * np.sqrt(2 * np.pi))
    fits.PrimaryHDU(data.astype("f4"), fits.Header(CARDS)).writeto(path)
    return path

"""spectral-cube's cubes and xarray's arrays."""

import subprocess
import sys

import astropy.units as u
import numpy as np
import pytest
from astropy.io import fits
from helpers import line, noise, quietly, rms
from numpy.testing import assert_allclose
from radio_beam import Beam
from spectral_cube import SpectralCube

from specutils_akf import akf_denoise, denoise_array, estimate_uncertainty, measure
from specutils_akf.cli.main import main

TRUTH = 5 * line(200, 90, 8)[:, None, None] * np.ones((5, 6))
BEAM = Beam(9 * u.arcsec, 6 * u.arcsec, 30 * u.deg)
CARDS = {
    "CTYPE1": "RA---SIN", "CTYPE2": "DEC--SIN", "CTYPE3": "VRAD", "CUNIT3": "m/s", "CRVAL1": 10,
    "CRVAL2": 20, "CRVAL3": 4e4, "CRPIX1": 1, "CRPIX2": 1, "CRPIX3": 1, "CDELT1": -1e-3,
    "CDELT2": 1e-3, "CDELT3": 70, "BUNIT": "Jy/beam", "RESTFRQ": 9.3e10,
    **BEAM.to_header_keywords(),
}  # fmt: skip


@pytest.fixture
def path(tmp_path):
    fits.writeto(
        tmp_path / "cube.fits", (TRUTH + noise(TRUTH.shape)).astype("f4"), fits.Header(CARDS)
    )
    return tmp_path / "cube.fits"


@pytest.mark.parametrize("joint", [False, True])
@pytest.mark.parametrize("use_dask", [False, True])
def test_a_cube_keeps_its_wcs_mask_unit_and_beam(path, use_dask, joint):
    kept = noise(TRUTH.shape, 1) < 2
    cube = SpectralCube.read(path, use_dask=use_dask).with_spectral_unit(u.km / u.s).with_mask(kept)
    result = akf_denoise(cube, joint=joint)
    assert (type(result), result.unit, result.beam) == (type(cube), u.Jy / u.beam, BEAM)
    assert hasattr(result._data, "dask") == use_dask
    assert result.wcs.to_header() == cube.wcs.to_header()
    assert result.spectral_axis.unit == u.km / u.s
    assert np.array_equal(result.mask.include(), kept)
    expected = denoise_array(cube.filled_data[:].value, axis=0, joint=joint, spikes="keep")
    for found, values in zip((result, result.meta["uncertainty"]), expected, strict=True):
        assert_allclose(found.unmasked_data[:].value, values, atol=1e-5)
    assert rms(expected[0] - TRUTH) < 0.3
    with pytest.raises(ValueError, match="has been denoised"):
        measure(result, np.sum)


def test_measuring_on_a_cube(path):
    cube = SpectralCube.read(path)
    found = quietly(measure, cube, lambda c: c.filled_data[80:100].sum(), draws=60)
    assert found.error.to_value(cube.unit) == pytest.approx(600**0.5, rel=0.25)
    sigma = estimate_uncertainty(cube).meta["uncertainty"].filled_data[:]
    assert sigma.mean().value == pytest.approx(1, abs=0.1)


def test_spectral_cube_opens_a_result_with_its_beam(path):
    assert main(["denoise", str(path), "-o", str(path.with_name("out.fits"))]) == 0
    result, source = (
        SpectralCube.read(path.with_name("out.fits"), hdu="FLUX"),
        SpectralCube.read(path),
    )
    assert (result.beam, result.unit) == (BEAM, source.unit)
    assert u.allclose(result.spectral_axis, source.spectral_axis)
    assert rms(result.unmasked_data[:].value - TRUTH) < 0.3


def test_a_plain_xarray_needs_no_dask():
    program = """
import sys
import numpy as np, xarray
noisy = xarray.DataArray(np.random.default_rng(0).normal(size=300))
import specutils
sys.modules.update(dict.fromkeys(["dask", "dask.array"]))  # now they cannot be imported
import specutils_akf
flux, _ = specutils_akf.denoise_array(noisy)
assert type(flux) is np.ndarray and flux.std() < 0.3
"""
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize("has_beam", [False, True])
def test_a_result_is_a_cube_like_any_other(path, has_beam):
    for key in () if has_beam else ("BMAJ", "BMIN", "BPA"):
        fits.delval(path, key)
    cube = quietly(SpectralCube.read, path)
    clean = akf_denoise(cube)
    clean.write(path.with_name("clean.fits"))
    quietly(clean.moment0().write, path.with_name("moment.fits"))
    assert clean.header["CTYPE3"] == "VRAD"
    assert clean.meta["uncertainty"].shape == cube.shape
    assert "uncertainty" not in clean[50:150].meta
    assert "uncertainty" not in quietly(clean.__mul__, 1000).meta
    values, errors = denoise_array(cube)
    assert_allclose(values.filled_data[:], clean.filled_data[:])
    assert_allclose(errors.filled_data[:], clean.meta["uncertainty"].filled_data[:])


def test_a_moment_is_measured_where_it_is_not_masked(path):
    cube = SpectralCube.read(path).with_mask(np.broadcast_to(np.arange(6) > 0, TRUTH.shape))
    error = quietly(measure, cube, lambda c: c.moment0(), draws=40).error.value
    assert np.isnan(error[:, 0]).all()
    assert error[:, 1:].mean() == pytest.approx(70 * 200**0.5, rel=0.2)

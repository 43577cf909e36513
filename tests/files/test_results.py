import subprocess
import sys
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.io import fits
from astropy.nddata import InverseVariance, StdDevUncertainty
from astropy.table import Table
from astropy.wcs import WCS
from helpers import DESI, make, noise, observed, quietly, sigma_of, wavy
from numpy.testing import assert_allclose, assert_array_equal
from specutils import Spectrum, SpectrumList

from specutils_akf import akf_denoise, read, write
from specutils_akf.adapters.kinds import members, new_spectrum
from specutils_akf.files.results.atomic import atomic, sweep

ODD = 'it\'s  a "#name": {x} \\ %s = 5 / END'
FORMAT_1 = Path(__file__).parent / "format_1"
pytestmark = pytest.mark.filterwarnings("ignore:Standard Deviation has values")


def single():
    header = fits.Header(
        {"OBJECT": ODD, "TELESCOP": "SDSS 2.5-M", "FIBERID": 3, "CRVAL1": 5, "HISTORY": "x"}
    )
    flags = (np.arange(20) == 4).astype("i4") * 256
    return Spectrum(
        flux=np.arange(20, dtype="f4") * u.Unit("1e-17 erg / (s cm2 AA)"),
        spectral_axis=np.linspace(510, 500, 20) * u.nm,
        uncertainty=InverseVariance(np.arange(20.0)),
        mask=flags,
        redshift=0.02,
        meta={
            "header": header,
            "note": "Å\n\x1b[2J",
            "akf": {"method": "auto", "levels": np.arange(3)},
        },
    )


def cube():
    wcs = WCS(naxis=3)
    wcs.wcs.ctype, wcs.wcs.cunit = ["RA---TAN", "DEC--TAN", "WAVE"], ["deg", "deg", "m"]
    wcs.wcs.crval, wcs.wcs.cdelt, wcs.wcs.crpix = [10, 20, 5e-7], [1e-4, 1e-4, 1e-10], [1, 1, 1]
    flux = np.arange(72.0).reshape(12, 2, 3)
    parts = {"uncertainty": StdDevUncertainty(flux + 1), "mask": flux == 7, "wcs": wcs}
    return new_spectrum(
        flux * u.Jy, (5000 + np.arange(12)) * u.AA, 0, meta={"table": Table({"a": [1]})}, **parts
    )


def arms():
    bare = Spectrum(flux=[1, np.nan, 3] * u.one, spectral_axis=[1, 2, 3] * u.GHz)
    return SpectrumList([single(), cube(), bare])


def assert_same(found, expected):
    for a, b in zip(members(found), members(expected), strict=True):
        assert (a.flux.unit, a.data.dtype.name) == (b.flux.unit, b.data.dtype.name)
        assert_array_equal(a.data, b.data)
        assert a.spectral_axis.unit == b.spectral_axis.unit
        assert_array_equal(a.spectral_axis.value, b.spectral_axis.value)
        assert_array_equal(a.mask, b.mask)
        assert type(a.uncertainty) is type(b.uncertainty)
        if b.uncertainty is not None:
            assert_allclose(a.uncertainty.array, b.uncertainty.array, rtol=1e-6)
        assert_allclose(a.redshift, b.redshift)
        assert a.meta.keys() == b.meta.keys()
        if isinstance(b.meta.get("header"), fits.Header):
            assert quietly(a.meta["header"].tostring) == quietly(b.meta["header"].tostring)
        if b.flux.ndim == 3 and isinstance(b.wcs, WCS):
            assert_allclose(
                a.wcs.pixel_to_world_values(1, 1, 1), b.wcs.pixel_to_world_values(1, 1, 1)
            )


@pytest.fixture(params=["fits", "ecsv"])
def path(request, tmp_path):
    return tmp_path / f"résultat 'x'.{request.param}"


@pytest.mark.parametrize("source", [single, cube, arms])
def test_everything_comes_back(path, source):
    write(source(), path)
    assert_same(read(path), source())


def test_odd_characters_stay_text(path):
    write(single(), path)
    meta = read(path).meta
    assert (meta["header"]["OBJECT"], meta["note"]) == (ODD, single().meta["note"])
    assert_array_equal(meta["akf"]["levels"], [0, 1, 2])


@pytest.mark.parametrize("ending", ["fits", "ecsv"])
def test_files_of_format_1_open(ending):
    """These files stand for those that users hold: never write them again."""
    assert_same(read(FORMAT_1 / f"arms.{ending}"), arms())


def test_a_later_format_is_refused(path):
    write(single(), path)
    data = path.read_bytes().replace(b"akf_format: 1", b"akf_format: 9")
    path.write_bytes(data.replace(b"1 / version of the", b"9 / version of the"))
    with pytest.raises(ValueError, match="upgrade"):
        read(path)


@pytest.mark.parametrize(
    "pattern", ["sdss_star*", "iraf*", "ifu*", "lamost_mrs*", "gaia*", "*stis*", "desi"]
)
def test_real_results_come_back(path, pattern):
    if pattern == "desi" and not DESI:
        pytest.skip("this specutils ships no DESI files")
    clean = quietly(akf_denoise, quietly(read, DESI[0] if pattern == "desi" else observed(pattern)))
    write(clean, path)
    assert_same(read(path), clean)


def test_specutils_alone_opens_a_single_spectrum(path):
    write(single(), path)
    program = (
        f"from specutils import Spectrum as S; s = S.read({str(path)!r}); "
        "print(s.data.sum(), s.mask.max(), s.uncertainty.array[4])"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split() == [
        "190.0",
        "256",
        "0.5",
    ]


def test_with_the_plugin_specutils_opens_unitless_flux_too(path):
    clean = akf_denoise(make(wavy() + noise(600), 1.0))
    write(
        Spectrum(
            flux=clean.data * u.one,
            spectral_axis=clean.spectral_axis,
            uncertainty=StdDevUncertainty(sigma_of(clean)),
        ),
        path,
    )
    assert_array_equal(sigma_of(Spectrum.read(str(path))), sigma_of(clean))


def test_write_is_registered_and_never_overwrites_unasked(path):
    single().write(str(path), format="specutils-akf")
    assert_same(read(path), single())
    with pytest.raises(FileExistsError, match="overwrite=True"):
        write(cube(), path)
    arms().write(path, format="specutils-akf", overwrite=True)
    assert_same(read(path), arms())
    with pytest.raises(ValueError, match=r"must end in \.fits or \.ecsv"):
        write(single(), path.with_suffix(".txt"))


def test_a_unit_that_only_the_writer_knew_comes_back(path):
    unit = u.Jy / u.def_unit("slitlet")
    error = InverseVariance(np.full(3, 4.0), unit=unit**-2)
    write(
        Spectrum(flux=[1.0, 2, 3] * unit, spectral_axis=[1, 2, 3] * u.um, uncertainty=error), path
    )
    assert str(read(path).flux.unit) == "Jy / slitlet"
    assert_allclose(sigma_of(read(path)), 0.5)


def test_a_failed_write_leaves_what_was_there(tmp_path):
    path = tmp_path / "a"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic(path, overwrite=True) as stream:
        stream.write(b"half")
        raise KeyboardInterrupt
    with (
        pytest.raises(FileExistsError, match="--overwrite"),
        atomic(path, overwrite=False) as stream,
    ):
        stream.write(b"new")
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


@pytest.mark.skipif(sys.platform == "win32", reason="leftovers are swept only on POSIX")
def test_a_killed_write_leaves_no_result_and_is_swept(tmp_path):
    program = (
        "import os, pathlib; from specutils_akf.files.results.atomic import atomic\n"
        "with atomic(pathlib.Path('a.fits'), overwrite=False): os._exit(1)"
    )
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=False)
    assert [path.suffix for path in tmp_path.iterdir()] == [".partial"]
    with atomic(tmp_path / "b.fits", overwrite=False):
        sweep(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["b.fits"]

"""Real archive files, checked against what astropy finds in them."""

import functools
import json
import shutil
import subprocess
import sys
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import astropy.units as u
import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table
from astropy.utils.exceptions import AstropyUserWarning
from helpers import DESI, observed, quietly, save_spectrum, shared, sigma_of
from numpy.testing import assert_allclose, assert_array_equal
from specutils import Spectrum, SpectrumList

from specutils_akf import akf_denoise, read
from specutils_akf.adapters.kinds import members

# Pattern, number of spectra, and a wavelength in Angstrom that the first must cover.
FILES = [
    ("apVisit*", 1, 16000),
    ("boss_qso*", 1, 7000),
    ("boss_star*", 1, 7000),
    ("eso_*", 1, 8000),
    ("gaia*", 1, 8550),
    ("galah*", 1, 6563),
    ("*cos*", 1, 1300),
    ("*stis*", 40, None),
    ("ifu*", 1, 6563),
    ("iraf*", 1, 8000),
    ("jwst*", 1, 30000),
    ("lamost_lrs*", 1, 6563),
    ("lamost_mrs*", 2, 5180),
    ("sdss_galaxy*", 1, 6563),
    ("sdss_star*", 1, 6563),
    ("supernova*", 1, 6563),
]


def assert_denoises(container, method):
    for result in members(quietly(akf_denoise, container, method=method)):
        usable = True if result.mask is None else result.mask == 0
        assert np.isfinite(result.data).all(where=usable)
        if method == "auto":
            assert np.isfinite(quietly(sigma_of, result)).all(where=usable)


@pytest.mark.parametrize(("pattern", "count", "covered"), FILES)
def test_every_observed_file_opens_and_denoises(pattern, count, covered):
    container = quietly(read, observed(pattern))
    assert len(members(container)) == count
    first = members(container)[0]
    axis = first.spectral_axis.to_value(u.AA)
    assert covered is None or axis.min() < covered < axis.max() < 6 * axis.min()
    assert (first.uncertainty is None) == (pattern == "iraf*")
    for method in ("auto", "v2"):
        assert_denoises(container, method)


@pytest.mark.parametrize("path", DESI, ids=lambda path: path.name)
def test_desi(path):
    arms = quietly(read, path)
    assert [arm.meta["band"] for arm in arms] == ["b", "r", "z"]
    assert_array_equal(arms[1].data, fits.getdata(path, "R_FLUX"))
    assert_denoises(quietly(SpectrumList.read, path), "v2")

    joined = quietly(Spectrum.read, path)
    assert_denoises(joined, "v2")
    blue, red = (arm.uncertainty.array * ~arm.mask for arm in arms[:2])
    start = np.searchsorted(joined.spectral_axis.value, arms[1].spectral_axis.value[0] - 0.01)
    assert_allclose(
        joined.data[:, :start], np.where(blue > 0, arms[0].data, 0)[:, :start], rtol=1e-6
    )
    assert_allclose(joined.uncertainty.array[:, start], blue[:, start] + red[:, 0], rtol=1e-6)


def test_the_traps():
    def both(pattern):
        return quietly(read, observed(pattern)), quietly(fits.open, observed(pattern))

    spectrum, hdus = both("eso_*")
    with hdus:
        assert_array_equal(spectrum.data, hdus[1].data["FLUX"][0])
        assert_array_equal(sigma_of(spectrum), hdus[1].data["ERR"][0])
    spectrum, hdus = both("galah*")
    with hdus:
        assert_allclose(sigma_of(spectrum), hdus[2].data * hdus[0].data, rtol=1e-6)
    spectrum, hdus = both("ifu*")
    with hdus:
        assert_allclose(
            np.nansum(sigma_of(spectrum)), np.nansum(np.sqrt(hdus["ERR"].data)), rtol=1e-4
        )
    spectrum, hdus = both("lamost_mrs*")
    with hdus:
        assert_array_equal(spectrum[1].uncertainty.array, hdus["COADD_R"].data["IVAR"])
    assert quietly(read, observed("iraf*")).flux.unit == u.erg / u.s / u.cm**2 / u.AA
    model = quietly(read, next(shared("phoenix").glob("lte*")))
    assert_allclose(model.spectral_axis.to_value(u.AA)[[0, -1]], [3000, 25000], rtol=1e-4)


def test_a_weak_line_beside_a_giant_one_survives():
    galaxy = quietly(read, observed("sdss_galaxy*"))
    near = np.abs(galaxy.spectral_axis.value - 5295) < 8
    assert akf_denoise(galaxy).data[near].mean() == pytest.approx(
        galaxy.data[near].mean(), rel=0.03
    )


DETECT = """
import json, sys, warnings
from specutils.io.registers import identify_spectrum_format
warnings.simplefilter("ignore")
before = [identify_spectrum_format(path) for path in sys.argv[1:]]
import specutils_akf
print(json.dumps([before, [identify_spectrum_format(path) for path in sys.argv[1:]]]))
"""


def test_specutils_detects_what_it_did_before(tmp_path):
    patterns = ("apVisit*", "boss_star*", "*cos*", "iraf*", "jwst*", "sdss_star*")
    paths = [save_spectrum(tmp_path / "a.fits"), *map(observed, patterns)]
    before, after = json.loads(subprocess.check_output([sys.executable, "-c", DETECT, *paths]))
    assert before == after


@pytest.mark.filterwarnings("ignore::ResourceWarning")  # astroquery leaves its download open
def test_astroquery_sdss_through_a_loopback_server(tmp_path, monkeypatch):
    sdss = quietly(pytest.importorskip, "astroquery.sdss")
    folder = tmp_path / "dr12/sdss/spectro/redux/26/spectra/0266"
    folder.mkdir(parents=True)
    shutil.copy(observed("sdss_star*"), folder / "spec-0266-51602-0031.fits")
    handler = functools.partial(SimpleHTTPRequestHandler, directory=tmp_path)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        matches = Table({"run2d": ["26"], "plate": [266], "mjd": [51602], "fiberID": [31]})
        try:
            with sdss.conf.set_temp("sas_baseurl", f"http://127.0.0.1:{server.server_port}/"):
                found = quietly(
                    sdss.SDSS.get_spectra,
                    matches=matches,
                    data_release=12,
                    cache=False,
                    show_progress=False,
                )
        finally:
            server.shutdown()
    with pytest.raises(TypeError, match=r"specutils_akf\.read"):
        akf_denoise(found)
    assert_array_equal(read(found).data, quietly(Spectrum.read, observed("sdss_star*")).data)


@pytest.mark.remote_data
def test_astroquery_sdss_live():
    from astroquery.sdss import SDSS

    assert read(SDSS.get_spectra(plate=266, mjd=51602, fiberID=31)).flux.size > 3000


def test_a_mast_manifest(tmp_path):
    paths = [save_spectrum(tmp_path / f"{i}_x1d.fits", i) for i in range(2)]
    (tmp_path / "preview.png").write_bytes(b"\x89PNG....")
    frame = save_spectrum(tmp_path / "0_raw.fits")
    names = [*map(str, paths), str(tmp_path / "preview.png"), str(frame), "lost.fits", "old.fits"]
    manifest = Table({"Local Path": names, "Status": ["COMPLETE"] * 4 + ["ERROR", "SKIPPED"]})
    with pytest.warns(AstropyUserWarning, match="preview.png|lost.fits|old.fits|0_raw") as caught:
        spectra = read(manifest)
    assert (len(spectra), len(caught)) == (2, 4)
    with pytest.raises(TypeError, match=r"specutils_akf\.read"):
        akf_denoise(manifest)


def test_desi_is_in_vacuum_and_the_barycentric_frame():
    for one in (quietly(read, DESI[0])[0], Spectrum.read(DESI[0], format="DESI joined")):
        assert (one.meta["medium"], one.meta["frame"]) == ("vacuum", "BARYCENT")

"""Flags that only inform, built from the archives' tables; and the check under all readers."""

import threading
import warnings

import numpy as np
import pytest
from archive_files import LOG, SDSS, save
from astropy.utils.exceptions import AstropyUserWarning
from fits_builders import image, table
from helpers import line, noise, quietly, save_spectrum, shared

from specutils_akf import akf_denoise, read

N = 400
FLUX = 10 + noise(N)
# SPPIXMASK, and spSpec's EMLINE.
INFORMING = {
    "BADTRACE": 1, "MANYBADCOLUMNS": 4, "WHOPPER": 9, "SMEARIMAGE": 10, "NEARBADPIXEL": 16,
    "PARTIALREJECT": 19, "EMLINE": 30,
}  # fmt: skip
BAD = {"FULLREJECT": 18, "NOSKY": 22, "BRIGHTSKY": 23, "NODATA": 24, "COMBINEREJ": 25}
BITS = np.zeros(N, "i4")
BITS[: len(INFORMING | BAD)] = [1 << bit for bit in (INFORMING | BAD).values()]


def spec(version):
    columns = {"flux": FLUX, "loglam": 3.6 + 1e-4 * np.arange(N), "ivar": np.ones(N)}
    columns |= {"and_mask": BITS, "or_mask": np.full(N, 1 << 25)}
    return [image(None, SDSS | {"VERS2D": version}), table(columns, name="COADD")]


@pytest.mark.parametrize(
    "hdus",
    [
        lambda: spec("v5_13_2"),
        lambda: spec("v6_1_3"),
        lambda: [
            image(np.array([FLUX, FLUX, np.ones(N), BITS], "f4"), SDSS | LOG | {"FIBERID": 3})
        ],
    ],
    ids=["spec", "SDSS-V spec", "spSpec"],
)
def test_only_sdss_bad_bits_mask(tmp_path, hdus):
    path = save(hdus(), tmp_path / "a.fits")
    assert np.flatnonzero(read(path).mask).tolist() == [7, 8, 9, 10, 11]
    assert np.flatnonzero(read(path, bad_bits=1 << 9).mask).tolist() == [2]


def flagged(tmp_path, flux, flags):
    columns = {"wave": 5000.0 + np.arange(N), "flux": flux, "sigma": np.ones(N), "dq": 4 * flags}
    return save(
        [image(None), table(columns, units={"wave": "Angstrom", "flux": "Jy"})], tmp_path / "a.fits"
    )


@pytest.mark.parametrize(
    ("extra", "flags", "message"),
    [
        (0, np.arange(N) < 150, "38% of the pixels that have a valid error.*bad_bits"),
        (40 * line(N, 200, 5), line(N, 200, 5) > 0.02, "strong line at 5200 Angstrom.*bad_bits"),
    ],
)
def test_flags_that_hide_good_data_are_warned_of(tmp_path, extra, flags, message):
    path = flagged(tmp_path, FLUX + extra, flags)
    with pytest.warns(AstropyUserWarning, match=message):
        read(path)
    with warnings.catch_warnings(action="error"):
        read(path, bad_bits=4)


@pytest.mark.filterwarnings("error")
def test_flagged_cosmic_rays_and_dead_runs_are_not(tmp_path):
    bad = np.isin(np.arange(N), [50, *range(200, 220)])
    assert read(flagged(tmp_path, np.where(bad, 500, FLUX), bad)).mask.any()


def test_a_real_emission_line_survives():
    result = quietly(akf_denoise, quietly(read, shared("troublesome/spSpec_emission.fits")))
    assert result.data.max() == pytest.approx(293, rel=0.03)


def test_reading_in_threads_leaves_the_warning_filters_alone(tmp_path):
    path = save_spectrum(tmp_path / "a.fits")
    read(path)
    before, shown = list(warnings.filters), warnings.showwarning
    threads = [threading.Thread(target=lambda: [read(path) for _ in range(8)]) for _ in range(6)]
    for step in (threading.Thread.start, threading.Thread.join):
        for thread in threads:
            step(thread)
    assert (warnings.filters, warnings.showwarning) == (before, shown)

"""X-ray, HARPS, IGRINS, Parkes and JWST files, and rarer axes, each built after its document."""

import astropy.units as u
import numpy as np
import pytest
from archive_files import FILES, apogee, save
from astropy.coordinates import EarthLocation, SkyCoord
from astropy.io import fits
from astropy.time import Time
from astropy.utils.exceptions import AstropyUserWarning
from astropy.wcs import WCS
from fits_builders import OGIP, SKY, image, table
from helpers import make, noise, quietly, shared, sigma_of
from numpy.testing import assert_allclose, assert_array_equal
from specutils import SpectrumCollection

from specutils_akf import read, write
from specutils_akf.adapters.kinds import members

N = 64
CHANNEL = np.arange(1, N + 1)
COUNTS = np.random.default_rng(0).poisson(2, N).astype("i2")
FLUX = 10 + 0.1 * noise((3, N))
WAVES = 2 + 0.02 * np.arange(3)[:, None] + 1e-4 * CHANNEL


@pytest.fixture
def opened(tmp_path):
    def call(*hdus, name="a.fits", **options):
        (tmp_path / name).unlink(missing_ok=True)
        return quietly(read, save(list(hdus), tmp_path / name), **options)

    return call


def pha(columns, cards=(), units=None):
    others = [
        table({"START": [0.0], "STOP": [9.0]}, name="GTI"),
        table({"X": [[1.0, 2]], "Y": [[1.0, 2]]}, name="REGION"),
    ]
    return image(None), table(columns, OGIP | dict(cards), "SPECTRUM", units or {}), *others


def test_pha_type_one_with_poisson_errors_and_only_channels(tmp_path):
    columns = {"CHANNEL": CHANNEL, "COUNTS": COUNTS, "QUALITY": 5 * (CHANNEL == 3)}
    with pytest.warns(AstropyUserWarning, match="axis is the channel number"):
        found = read(save([*pha(columns, {"POISSERR": True})], tmp_path / "a.pha"))
    assert (found.flux.unit, found.spectral_axis.unit) == (u.ct, u.pix)
    assert_allclose([found.data, sigma_of(found) ** 2], [COUNTS, COUNTS])
    assert np.flatnonzero(found.mask).tolist() == [2]


def test_pha_rates_on_the_axis_of_xmms_gratings(opened):
    cards = {"TCRVL1": 4.005, "TCDLT1": 0.01, "TCRPX1": 1, "TCUNI1": "Angstrom", "POISSERR": True}
    found = opened(*pha({"CHANNEL": CHANNEL, "RATE": COUNTS / 100}, cards))
    assert found.flux.unit == u.ct / u.s
    assert_allclose(found.spectral_axis.to_value(u.AA)[[0, -1]], [4.005, 4.635])
    assert_allclose(sigma_of(found), np.sqrt(COUNTS) / 100)


def test_pha_type_two_on_chandras_bins(opened):
    low, gehrels = 42 - 0.5 * CHANNEL, 1 + np.sqrt(COUNTS + 0.75)
    columns = {
        "CHANNEL": CHANNEL,
        "COUNTS": COUNTS,
        "STAT_ERR": gehrels,
        "BIN_LO": low,
        "BIN_HI": low + 0.5,
    }
    rows = {"TG_M": [-1, 1]} | {name: [values, values] for name, values in columns.items()}
    first, second = opened(*pha(rows, {"POISSERR": False, "QUALITY": 0}, {"BIN_LO": "angstrom"}))
    assert (first.meta["tg_m"], second.meta["tg_m"], second.mask.any()) == (-1, 1, False)
    assert_allclose([second.spectral_axis.to_value(u.AA), sigma_of(second)], [low + 0.25, gehrels])


@pytest.mark.parametrize("site", ["ESO", "TNG"])
def test_harps_polynomials(opened, site):
    terms = [4000.0, 0.01, -4e-7, 4030.0, 0.02, 0.0, 4060.0, 0.01, 0.0]
    cards = {f"HIERARCH {site} DRS CAL TH COEFF LL{n}": term for n, term in enumerate(terms)}
    orders = opened(image(FLUX, cards | {f"HIERARCH {site} DRS CAL TH DEG LL": 2}))
    assert_allclose(orders[0].spectral_axis.value[[0, 50]], [4000, 4000.499])
    assert_allclose([orders[1].spectral_axis.value[50], *orders[1].data], [4031, *FLUX[1]])
    assert (len(orders), orders[2].meta["medium"], orders[2].uncertainty) == (3, "air", None)


def test_igrins_errors(opened, tmp_path):
    cards, variance = {"INSTRUME": "IGRINS"}, np.full(FLUX.shape, 0.01)
    parts = (("SCI", FLUX), ("VAR", variance), ("SCI", WAVES))
    second = opened(image(None, {"INSTRUME": "IGRINS-2"}), *(image(a, name=n) for n, a in parts))
    with_snr = opened(
        image(FLUX, cards), image(WAVES, name="WAVELENGTH"), image(FLUX / 0.1, name="SNR")
    )
    save([image(variance, cards)], tmp_path / "SDCK.variance.fits")
    beside = opened(image(FLUX, cards), image(WAVES, name=""), name="SDCK.spec.fits")
    for orders in (second, with_snr, beside):
        assert_allclose(
            [orders[1].spectral_axis.to_value(u.um), orders[1].data], [WAVES[1], FLUX[1]]
        )
        assert_allclose(sigma_of(orders[1]), 0.1)


def test_a_flux_is_never_sorted_into_an_axis(opened):
    with pytest.raises(ValueError, match="rises and falls like a flux"):
        opened(image(FLUX[0]), image(FLUX[1], name="OTHER"), axis_column=1)


def test_parkes_flags_and_dimensions_in_a_column(opened):
    columns = {"CRVAL1": [1.4e9], "CDELT1": [1e3], "CRPIX1": [1], "DATA": [FLUX[:2].ravel()]}
    columns |= {"TDIM4": [f"({N},2,1,1)"], "FLAGGED": [np.tile(CHANNEL == 3, 2).astype("u1")]}
    found = opened(image(None), table(columns, {"CTYPE1": "FREQ"}, "SINGLE DISH"))
    assert_allclose(found.data, FLUX[:2])
    assert np.argwhere(found.mask).tolist() == [[0, 2], [1, 2]]


@pytest.mark.parametrize(
    ("name", "stored", "options"),
    [
        ("STAT_ERR", 1e-4, {}),
        ("STAT_ERR", 1e-4, {"error_column": "STAT_ERR"}),
        ("STAT", 1e-8, {}),
        ("IVAR", 1e-4, {}),
    ],
)
def test_error_names_are_checked_against_the_data(opened, name, stored, options):
    columns = {"WAVE": WAVES[0], "FLUX": FLUX[0] / 1000, name: np.full(N, stored)}
    assert_allclose(sigma_of(opened(image(None), table(columns), **options)), 1e-4)


@pytest.mark.parametrize("key", ["PC03_03", "PC003003"])
def test_old_matrix_cards(opened, key):
    cards = SKY | {"CTYPE3": "FREQ", "CRVAL3": 1e9, "CDELT3": 1e3, "CRPIX3": 1, key: 2.0}
    cube = opened(image(noise((N, 3, 3)), cards | {"BUNIT": "K(Tmb)"}))
    assert cube.spectral_axis[-1].to_value(u.Hz) == pytest.approx(1.000126e9, abs=1)
    assert (cube.wcs.has_celestial, cube.flux.unit) == (True, u.K)


def test_a_redshift_axis_is_an_optical_velocity(opened):
    cards = {"CTYPE1": "ZOPT", "CRVAL1": 0.5, "CDELT1": 1e-3, "CRPIX1": 1, "RESTWAV": 5e-7}
    assert_allclose(opened(image(FLUX[0], cards)).spectral_axis.to(u.AA).value[:2], [7500, 7505])


@pytest.mark.parametrize(
    "cards", [{"APRED": "1", "NVISITS": 2}, {"HISTORY": "APOGEE", "SFILE1": "apVisit-1"}]
)
def test_apstar_gives_its_combined_spectrum_and_says_how_to_get_the_rest(tmp_path, cards):
    path = save(apogee(cards, "Flux", "Err", "Mask"), tmp_path / "a.fits")
    with pytest.warns(AstropyUserWarning, match="first of 2 rows.*hdu="):
        assert read(path).flux.ndim == 1
    assert len(read(path, hdu=1).flux) == 2


def test_apo1m_and_one_hdu_of_mwm_visits(opened):
    assert (
        opened(*apogee({"SURVEY": "apo1m"}, "Flux", "Flux", "Mask", "Wave", cards={})).flux.ndim
        == 1
    )
    columns = {
        "flux": FLUX,
        "ivar": np.full(FLUX.shape, 100.0),
        "pixel_flags": np.zeros(FLUX.shape, int),
    }
    columns |= {name: [1] * 3 for name in ("snr", "telescope", "sdss_id", "mjd")}
    cards = {"CRVAL": 4.179, "CDELT": 6e-6, "NPIXELS": N, "DATASUM": "1"}
    primary = FILES["SDSS-V mwm"][0]()[0]
    for options in ({}, {"flux_column": "flux"}):
        found = opened(
            primary, *(table(columns, cards, f"APOGEE/{k}") for k in range(4)), hdu=3, **options
        )
        assert_allclose(np.reshape([one.data for one in members(found)], FLUX.shape), FLUX)
        assert members(found)[0].spectral_axis.value[0] == pytest.approx(10**4.179)


def test_the_times_of_integrations(opened):
    columns = {"WAVELENGTH": WAVES, "FLUX": FLUX, "FLUX_ERROR": FLUX / 100}
    times = 60000 + np.arange(3) / 8
    rows = [table(columns | {"INT_NUM": [1, 2, 3], "MJD-AVG": times}, name="EXTRACT1D")]
    each = [
        table({k: v[i] for k, v in columns.items()}, {"INT_NUM": i + 1}, "EXTRACT1D")
        for i in range(3)
    ]
    each.append(
        table({"integration_number": [1, 2, 3], "int_mid_MJD_UTC": times}, name="INT_TIMES")
    )
    for tables in (rows, each):
        found = opened(image(None, {"TELESCOP": "JWST"}), *tables)
        assert [one.meta["time"].mjd for one in found] == times.tolist()


@pytest.mark.parametrize(("corner", "names"), [("", ["", ""]), ("wavelength (nm),", ["a,", "b,"])])
def test_a_text_matrix(tmp_path, corner, names):
    axis, flux = 400 + np.arange(3000) / 8, np.round(10 + noise((2, 3000)), 4)
    lines = [
        start + ",".join(map(str, row))
        for start, row in zip([corner, *names], [axis, *flux], strict=True)
    ]
    (tmp_path / "a.csv").write_text("\n".join(lines))
    found = quietly(read, tmp_path / "a.csv")
    assert_array_equal(found.data, flux)
    assert_allclose(found.spectral_axis.to_value(u.nm), axis)


@pytest.mark.parametrize("line", ["XUNITS\t1/CM", "##XUNITS= 1/CM"])
def test_a_unit_declared_above_a_text_table(tmp_path, line):
    (tmp_path / "a.txt").write_text(
        f"TITLE\tx\n{line}\nXYDATA\n" + "".join(f"{600 + k}\t{k % 7}\n" for k in range(20))
    )
    assert quietly(read, tmp_path / "a.txt").spectral_axis.unit == u.cm**-1


def test_hdf5_is_named(tmp_path):
    (tmp_path / "a.h5").write_bytes(b"\x89HDF\r\n\x1a\n" + bytes(2000))
    with pytest.raises(ValueError, match="an HDF5 file"):
        read(tmp_path / "a.h5")


def test_wcslib_reads_a_results_wavelengths(tmp_path):
    write(make(FLUX[0], meta={"medium": "vacuum"}), tmp_path / "a.fits")
    wcs = quietly(WCS, fits.getheader(tmp_path / "a.fits", 1), keysel=["pixel"])
    assert wcs.wcs_pix2world([5000], 1)[0][0] == pytest.approx(5e-7)


@pytest.mark.parametrize("ending", ["fits", "ecsv"])
def test_times_and_places_come_back(tmp_path, ending):
    time = Time(
        ["2020-01-01T01:02:03.456"], scale="tai", location=EarthLocation(10 * u.deg, 20 * u.deg)
    )
    places = [
        SkyCoord(10 * u.deg, 20 * u.deg),
        SkyCoord(1 * u.deg, 2 * u.deg, 3 * u.pc, frame="fk5", equinox="J1975"),
        SkyCoord(1 * u.deg, 2 * u.deg, pm_ra_cosdec=3 * u.mas / u.yr, pm_dec=4 * u.mas / u.yr),
    ]
    write(make(FLUX[0], meta={"time": time, "places": places}), tmp_path / f"a.{ending}")
    meta = read(tmp_path / f"a.{ending}").meta
    assert (meta["time"].value, meta["time"].scale, meta["time"].location) == (
        time.value,
        "tai",
        time.location,
    )
    assert meta["places"][:2] == places[:2]
    assert repr(meta["places"][2]) == repr(places[2])  # astropy rounds a proper motion


def test_what_does_not_come_back_is_said(tmp_path):
    with pytest.warns(AstropyUserWarning, match="read back as a SpectrumList"):
        write(SpectrumCollection.from_spectra([make(row) for row in FLUX]), tmp_path / "a.fits")
    with pytest.warns(AstropyUserWarning, match="class range in meta was written as text"):
        write(make(FLUX[0], meta={"a": range(3)}), tmp_path / "b.fits")


def test_real_chandra_and_harps_files():
    counts = read(shared("troublesome/chandra_3c120_meg_1.pha.gz"))
    assert (counts.data.sum(), sigma_of(counts).min()) == (33930, pytest.approx(1.866, abs=1e-3))
    assert_allclose(counts.spectral_axis.value[[0, -1]], [41.96, 1], atol=0.003)
    orders = read(shared("troublesome/harps_e2ds_A.fits"))
    ends = orders[0].spectral_axis.value[0], orders[71].spectral_axis.value[-1]
    assert_allclose(ends, [3779.6, 6912.9], atol=0.05)

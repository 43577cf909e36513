"""Rules that hold for files of any origin, each on a file built from its format's description."""

import astropy.units as u
import numpy as np
import pytest
from astropy.io import fits
from astropy.utils.exceptions import AstropyUserWarning
from fits_builders import FLUX, LINEAR, OGIP, ONES, PIXEL, WAVE, N, image, table
from helpers import quietly, sigma_of
from numpy.testing import assert_allclose, assert_array_equal

from specutils_akf import read

FLAM = u.Unit("erg / (s cm2 Angstrom)")
UNITS = {"wave": "Angstrom", "flux": "Jy"}
BOUNDS = {"CHANNEL": PIXEL, "E_MIN": 1.0 + PIXEL, "E_MAX": 2.0 + PIXEL}


@pytest.fixture
def text(tmp_path):
    def save(head, *columns):
        np.savetxt(
            tmp_path / "a.txt", np.transpose(columns or (WAVE, FLUX)), header=head, comments=""
        )
        return tmp_path / "a.txt"

    return save


@pytest.mark.parametrize(
    ("head", "axis", "flux"),
    [
        ("# 1: wavelength, unit: nm\n# 2: flux, unit: erg/s/cm2/Angstrom", u.nm, FLAM),
        ("# [A] [erg/s/cm2/A]", u.AA, FLAM),
        ("# lambda(A) f_lambda(Wm-2A-1)", u.AA, u.Unit("W / (m2 Angstrom)")),
        ("# Wavelength in nm, vacuum\n# Flux and error in erg/s/cm2/A", u.nm, FLAM),
        ("# wavelength units: micron\n# flux units: mJy", u.um, u.mJy),
        ("TITLE\t\nDATA TYPE\tRAMAN SPECTRUM\nXUNITS\t1/CM\nYUNITS\tJy\nXYDATA", u.cm**-1, u.Jy),
        ("# velocity(km/s-LSR) flux(K)", u.km / u.s, u.K),
    ],
)
def test_units_in_comments(text, head, axis, flux):
    found = read(text(head))
    assert (found.spectral_axis.unit, found.unit) == (axis, flux)


def test_a_number_is_no_unit(text):
    assert quietly(read, text("## wav flux4020.00 2.361314")).unit == u.one


def test_four_bare_columns_hold_no_error(text):
    with pytest.warns(AstropyUserWarning, match="unnamed columns.*flux_column"):
        found = read(text("", WAVE, FLUX, ONES, ONES), axis_unit="AA", flux_unit="Jy")
    assert found.uncertainty is None
    assert_allclose(found.data, FLUX)


@pytest.mark.parametrize(
    ("head", "name"),
    [
        ("##TITLE=x\n##XUNITS=1/CM\n##XYDATA=(X++(Y..Y))", "JCAMP-DX"),
        ("   19 1024   2500.00  10000.00     14     sn1994D    1.47  Ia-norm     1  2", "SNID"),
        ("***LSD profile of 'star'\n 50 3", "LSD"),
    ],
)
def test_formats_that_are_not_read_are_named(text, head, name):
    with pytest.raises(ValueError, match=name):
        read(text(head, WAVE, FLUX, FLUX, FLUX))


@pytest.mark.parametrize("key", ["LOGSCALE", "LOGLAM"])
def test_a_flagged_logarithm(saved, key):
    in_header = image(FLUX, LINEAR | {key: True, "CRVAL1": 3.6, "CDELT1": 1e-4})
    assert_allclose(read(saved(in_header)).spectral_axis.value, 10 ** (3.6 + 1e-4 * PIXEL))
    apart = image(FLUX, {key: True, "BUNIT": "Jy"}), image(np.log10(WAVE), name="WAVELENGTH")
    assert u.allclose(read(saved(*apart)).spectral_axis, WAVE * u.AA)


def test_the_caller_says_whether_the_axis_is_a_logarithm(saved, text):
    for scale, log in (("log10", np.log10), ("ln", np.log)):
        found = read(text("# wave flux(Jy)", log(WAVE), FLUX), axis_scale=scale)
        assert u.allclose(found.spectral_axis, WAVE * u.AA)
    path = saved(image(FLUX, LINEAR | {"CRVAL1": 3.6, "CDELT1": 1e-4}))
    assert read(path, axis_scale="log10").spectral_axis[0].value == pytest.approx(10**3.6)
    path = saved(image(FLUX, LINEAR | {"LOGSCALE": True}))
    with pytest.raises(ValueError, match="axis_scale"):
        read(path)
    assert_allclose(read(path, axis_scale="linear").spectral_axis.value, WAVE)


def test_orders_as_groups_of_columns(saved):
    columns = {}
    for k, prefix in enumerate(("01_02", "02_01")):
        own = {"SPEC": FLUX + k, "ERR": ONES + k / 4, "WL": WAVE / 2 + 50 * k}
        columns |= {f"{prefix}_{name}": values for name, values in own.items()}
    path = saved(image(None, {"INSTRUME": "CRIRES"}), table(columns, name="CHIP1.INT1"))
    _, second = read(path, flux_unit="adu")
    assert (second.spectral_axis[0], second.data[0]) == (2050 * u.nm, FLUX[0] + 1)
    assert_allclose(sigma_of(second), 1.25)


def test_a_stale_unit_gives_way(saved):
    cards = LINEAR | {"CUNIT1": "deg", "WAT1_001": "wtype=linear units=nanometers"}
    assert read(saved(image(FLUX, cards))).spectral_axis.unit == u.nm


def test_cells_that_are_arrays_of_one(saved):
    found = read(
        saved(image(None), table({"wave": WAVE[:, None], "flux": FLUX[:, None]}, units=UNITS))
    )
    assert_array_equal(found.data, FLUX)


@pytest.mark.parametrize("flux", [FLUX, FLUX[None]])
def test_a_table_with_its_axis_in_the_primary_header(saved, flux):
    found = read(saved(image(None, LINEAR), table({"FLUXDENS": flux}, units={"FLUXDENS": "mJy"})))
    assert_array_equal([found.spectral_axis.value, found.flux.to_value(u.mJy)], [WAVE, FLUX])


def test_an_arc_is_no_spectrum_and_a_trace_no_error(saved):
    arrays = {"trace_sigma": 3 * ONES, "count": FLUX, "count_err": ONES, "arc_spec": 2 * FLUX}
    found = read(saved(image(None), *(image(v, LINEAR, k) for k, v in arrays.items())))
    assert_array_equal([found.data, sigma_of(found)], [FLUX, ONES])


def test_a_datasum_of_zero_is_a_placeholder(saved):
    path = saved(image(FLUX, LINEAR | {"DATASUX": "0"}))
    path.write_bytes(path.read_bytes().replace(b"DATASUX", b"DATASUM"))
    assert_array_equal(read(path).data, FLUX)


def test_sofias_fourth_row_is_no_flag(saved):
    rows = np.array([WAVE / 500, FLUX, ONES, 0.9 * ONES, 7 * ONES])
    assert read(saved(image(rows, {"XUNITS": "um", "YUNITS": "Jy"}))).mask is None


@pytest.fixture
def pha(saved):
    def opened(columns, cards):
        spectrum = table(columns, OGIP | cards, "SPECTRUM")
        return read(saved(image(None), spectrum, table(BOUNDS, name="EBOUNDS")))

    return opened


def test_ogip_errors_in_a_card_or_none(pha):
    columns = {"CHANNEL": PIXEL, "RATE": FLUX}
    assert_allclose(sigma_of(pha(columns, {"POISSERR": False, "STAT_ERR": 0.2})), 0.2)
    assert pha(columns, {"POISSERR": False}).uncertainty is None


def test_ogip_channels_without_area_are_masked(pha):
    found = pha({"CHANNEL": PIXEL, "COUNTS": PIXEL, "AREASCAL": 1.0 * (PIXEL != 7)}, {})
    assert np.flatnonzero(found.mask).tolist() == [7]


@pytest.mark.parametrize("shape", [(2,), (2, N)])
def test_ogip_type_2_without_channels(pha, shape):
    exposure = (np.ones(shape).T * [4, 16]).T
    found = pha({"RATE": np.ones((2, N)), "EXPOSURE": exposure}, {"POISSERR": True})
    assert_allclose([sigma_of(one) for one in found], [0.5 * ONES, 0.25 * ONES])
    assert found[0].spectral_axis[0] == 1.5 * u.keV


def test_eigenspectra(saved):
    rows = np.array([FLUX, FLUX - 10])
    cards = {"RRTYPE": "QSO", "CRVAL1": 3.0, "CDELT1": 1e-4, "LOGLAM": 1}
    found = read(saved(image(rows, cards), image(np.array([0.5, 1, 4]), name="REDSHIFTS")))
    assert (found.spectral_axis[0], found.meta["redshift_range"]) == (1000 * u.AA, [0.5, 4])
    assert (found.meta["eigenspectra"], found.meta["medium"]) == (True, "vacuum")
    cards = {"COEFF0": 3.0, "COEFF1": 1e-4, "OBJECT": "STAR", "NAME0": "A0", "NAME1": "K5"}
    stars = read(saved(image(rows, cards))).meta
    assert (stars["names"], "eigenspectra" in stars) == (["A0", "K5"], False)


def reference(spectrum):
    return spectrum.meta.get("medium"), spectrum.meta.get("frame")


@pytest.mark.parametrize(
    ("head", "expected"),
    [
        ("# Wavelength in nm, vacuum, heliocentric", ("vacuum", "HELIOCEN")),
        ("# wavelengths converted from vacuum to air", ("air", None)),
        ("# wave_air flux", ("air", None)),
        ("# wavelength, flux and error bar\n# wave flux_air", (None, None)),
        ("# VACUUM = T", ("vacuum", None)),
        ("# wavelengths not corrected to the barycentric frame", (None, None)),
        ("# air mass at the central wavelength: 1.2", (None, None)),
        ("# Heliocentric Julian date 2450000.5", (None, None)),
        ("# velocity(km/s-LSR) flux", (None, "LSRK")),
    ],
)
def test_what_text_says_of_medium_and_frame(text, head, expected):
    assert reference(quietly(read, text(head))) == expected


@pytest.mark.parametrize(
    ("cards", "expected"),
    [
        ({"INSTRUME": "HARPS", "HIERARCH ESO DRS BERV": 3.0}, ("air", "BARYCENT")),
        ({"INSTRUME": "ESPRESSO", "HIERARCH ESO PRO CATG": "S1D_A"}, ("vacuum", "BARYCENT")),
        ({"INSTRUME": "HARPN", "HIERARCH TNG PRO CATG": "S1D_A"}, ("vacuum", "BARYCENT")),
        ({"WAVETYPE": "Air"}, ("air", None)),
        ({"CTYPE1": "WAVE", "SPECSYS": "LSRK"}, ("vacuum", "LSRK")),
        ({"CTYPE1": "WAVE", "VACUUM": False}, ("air", None)),
        ({"CTYPE1": "AWAV"}, ("air", None)),
        ({}, (None, None)),
    ],
)
def test_what_headers_say_of_medium_and_frame(saved, cards, expected):
    assert reference(read(saved(image(FLUX, LINEAR | cards)))) == expected


@pytest.mark.parametrize(("ucd", "medium"), [("meta.main", "vacuum"), ("obs.atmos", "air")])
def test_esos_content_descriptors(saved, ucd, medium):
    row = table({"wave": WAVE[None], "flux": FLUX[None]}, {"TUCD1": f"em.wl;{ucd}"}, units=UNITS)
    primary = fits.PrimaryHDU(header=fits.Header({"PRODCATG": "SCIENCE.SPECTRUM"}))
    assert read(saved(primary, row)).meta["medium"] == medium

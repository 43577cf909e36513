"""Tables of lines, and the continuum."""

import astropy.units as u
import numpy as np
import pytest
from astropy.utils.exceptions import AstropyUserWarning
from helpers import line, make, noise, quietly, rms
from numpy.testing import assert_allclose
from scipy.ndimage import gaussian_filter1d
from scipy.special import voigt_profile
from specutils import Spectrum, SpectrumList
from specutils.utils.wcs_utils import vac_to_air

from specutils_akf import akf_denoise, common_lines, estimate_continuum, find_lines

N = 1500
X = np.arange(N)
AREA = np.sqrt(np.pi / (4 * np.log(2)))  # of a Gaussian whose height and FWHM are one
TWO = 20 + 15 * line(N, 400, 5) - 8 * line(N, 1000, 12)


def lines_of(truth, seed=0, **options):
    return find_lines(make(truth + noise(N, seed), 1.0), **options)


def test_emission_and_absorption_are_measured():
    found = lines_of(TWO)
    assert found["line_type"].tolist() == ["emission", "absorption"]
    assert_allclose(found["line_center_index"], [400, 1000], atol=1)
    flux = AREA * np.array([75, -96])
    right = {"flux": flux, "fwhm": [5, 12], "equivalent_width": -flux / 20}
    for name, values in right.items():
        assert np.all(np.abs(found[name].value - values) < 3 * found[f"{name}_error"].value)
    assert (found["flux"].unit, found["fwhm"].unit) == (u.Jy * u.AA, u.AA)
    assert not found["blend"].any()


@pytest.mark.parametrize("kind", ["white", "correlated", "counts"])
def test_errors_agree_with_monte_carlo(kind):
    truth, draws = 2 + 12 * line(600, 300, 8), noise((60, 600))
    if kind == "correlated":
        draws = gaussian_filter1d(draws, 0.8) / gaussian_filter1d(draws, 0.8).std()
    flux = (
        np.random.default_rng(0).poisson(truth, draws.shape) if kind == "counts" else truth + draws
    )
    found = quietly(find_lines, make(flux * 1.0, None if kind == "counts" else 1.0))
    found = found[np.abs(found["line_center_index"] - 300) < 4]
    assert len(found) >= 58
    pulls = (found["flux"].value - 96 * AREA) / found["flux_error"].value
    assert 0.7 < rms(pulls) < 1.35
    assert 0.7 < rms((found["line_center"].value - 5300) / found["center_error"].value) < 1.35


def test_false_alarms_are_as_rare_as_asked():
    blank = make(10 + noise((60, 1000)), 1.0)
    assert len(find_lines(blank)) <= 8
    assert 15 < len(find_lines(blank, false_alarms=1)) < 100


def test_no_lines_give_an_empty_table_and_cosmic_rays_give_none():
    found = quietly(lines_of, 10 + 60.0 * (X == 700))
    assert (len(found), found.colnames) == (0, lines_of(TWO).colnames)


def test_a_blend_is_split():
    found = lines_of(5 + 40 * line(N, 700, 6) + 25 * line(N, 708, 6))
    assert_allclose(found["flux"].value, AREA * np.array([240, 150]), rtol=0.1)
    assert found["blend"][0] == found["blend"][1] > 0


def test_a_narrow_line_on_a_broad_one_gives_two_rows():
    found = lines_of(5 + 30 * line(N, 700, 4) + 12 * line(N, 705, 60))
    assert_allclose(np.sort(found["fwhm"].value), [4, 60], rtol=0.12)


def test_a_line_with_wings_gives_one_row_with_all_its_flux():
    found = lines_of(5 + 1500 * voigt_profile(X - 700, 2, 4))
    assert found["flux"].value.tolist() == [pytest.approx(1500, rel=0.05)]


@pytest.mark.parametrize(
    "axis",
    [
        np.linspace(101, 100, N) * u.GHz,
        np.linspace(-300, 300, N) * u.km / u.s,
        np.geomspace(0.3, 10, N) * u.keV,
        np.linspace(1, 2, N) ** 3 * u.um,
    ],
)
def test_any_axis(axis):
    found = find_lines(make(TWO + noise(N), 1.0, axis))
    found.sort("line_center_index")
    step = np.abs(np.gradient(axis))[[400, 1000]]
    assert np.all(np.abs(found["line_center"] - axis[[400, 1000]]) < step)
    assert u.allclose(found["flux"], AREA * np.array([75, -96]) * u.Jy * step, rtol=0.15)


def test_lists_stacks_and_cubes_give_one_table():
    flux = 20 + noise((2, 3, N))
    flux[1, 2] += TWO - 20
    found = find_lines(make(flux, 1.0), false_alarms=0.001)
    assert found["spectrum"].tolist() == [[1, 2], [1, 2]]
    in_nm = make(flux[1, 2], 1.0, (500 + X / 10) * u.nm)
    found = find_lines(SpectrumList([make(flux[0, 0], 1.0), in_nm]))
    assert found["member"].tolist() == [1, 1]
    assert u.allclose(found["line_center"], [5400, 6000] * u.AA, atol=1 * u.AA)


def test_masked_pixels_are_not_used():
    flux, mask = TWO + noise(N), (X // 50 == 14) | (X == 401)
    flux[mask] = 1e6
    assert_allclose(
        find_lines(make(flux, 1.0, mask=mask))["line_center_index"], [400, 1000], atol=1
    )


@pytest.mark.parametrize("flux", [np.full(200, np.nan), np.zeros(200), np.ones(200), noise(20)])
def test_spectra_that_hold_nothing(flux):
    assert len(quietly(find_lines, make(flux))) == 0


def test_crowding_is_declared():
    rng = np.random.default_rng(0)
    forest = sum(rng.uniform(5, 30) * line(N, at, 5) for at in rng.uniform(0, N, 250))
    with pytest.warns(AstropyUserWarning, match="too crowded"):
        assert lines_of(100 - forest).meta["crowded_share"] > 0.3


@pytest.mark.parametrize("function", [find_lines, estimate_continuum])
def test_a_denoised_spectrum_is_refused(function):
    with pytest.raises(ValueError, match="has been denoised"):
        function(akf_denoise(make(TWO + noise(N), 1.0)))


def nebula(z, medium="vacuum"):
    axis, at = np.arange(6400, 7400.0) * u.AA, common_lines()
    heights = {"Halpha": 40, "[N II] 6583": 10, "[S II] 6716": 1.2}
    truth = 5 + sum(h * line(1000, at[k].value * (1 + z) - 6400, 4) for k, h in heights.items())
    axis = vac_to_air(axis) if medium == "air" else axis
    return make(truth + noise(1000), 1.0, axis, meta={"medium": medium})


@pytest.mark.parametrize("medium", ["vacuum", "air"])
def test_named_lines_have_a_row_each(medium):
    table = find_lines(nebula(0.05, medium), at=common_lines(), redshift=0.05)
    assert table["name"].tolist() == list(common_lines())
    rows = {row["name"]: row for row in table}
    assert (rows["Hbeta"]["line_type"], np.isnan(rows["Hbeta"]["flux"])) == ("unobserved", True)
    assert rows["[N II] 6583"]["flux"].value == pytest.approx(40 * AREA, abs=6)
    absent = rows["[S II] 6731"]
    assert [rows["Halpha"]["detected"], absent["detected"]] == [True, False]
    assert 4 < absent["upper_limit"].value < 12
    assert absent["fwhm"].value == pytest.approx(4, rel=0.15)
    place = 6732.68 * 1.05 - 1.95 * (medium == "air")
    assert absent["line_center"].value == pytest.approx(place, abs=0.3)


def test_named_lines_follow_each_redshift():
    at, one = {"Ha": 6564.61 * u.AA}, nebula(0.05)
    own = Spectrum(one.flux, one.spectral_axis.quantity, redshift=0.05)
    assert find_lines(own, at=at)["detected"].all()
    stack = make([one.data, nebula(0.1).data, one.data], 1.0, one.spectral_axis)
    found = find_lines(stack, at=at, redshift=[0.05, 0.1, np.nan])
    assert_allclose(found["flux"].value, [160 * AREA, 160 * AREA, np.nan], rtol=0.06)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"redshift": 0.1}, "goes with at"),
        ({"false_alarms": 0}, "false_alarms"),
        ({"at": {"Ha": 6564.6}}, "at must map"),
        ({"at": {"Ha": 6564.6 * u.AA}, "redshift": [0.1, 0.2]}, "redshift"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        lines_of(TWO, **options)


CONTINUA = {
    "blaze": (50 * np.sinc((X - 750) / 900) ** 2, -8 * line(N, 600, 6)),
    "break": (30 + 15 * np.tanh((X - 600) / 15), -8 * line(N, 1100, 6)),
    "broad emission": (20 * (1 + X / N) ** -1.5, 25 * line(N, 500, 70)),
    "a shoulder, which is no break": (10 - X / 400, 20 * line(N, 500, 20) + 6 * line(N, 535, 50)),
    "forest": (np.full(N, 40), -sum(20 * line(N, at, 4) for at in range(30, N, 37))),
}


@pytest.mark.parametrize("scene", CONTINUA)
def test_the_continuum(scene):
    continuum, lines = CONTINUA[scene]
    noisy = make(continuum + lines + noise(N), 1.0)
    found = quietly(estimate_continuum, noisy)
    assert rms(found.data - continuum) < 0.5
    assert np.all(found.uncertainty.array > 0)
    assert ((noisy / found).unit, (noisy - found).unit) == (u.one, u.Jy)

"""Lines that are asked for by name."""

import astropy.units as u
import numpy as np
import pytest
from helpers import line, make, noise
from line_scenes import AREA, TWO, lines_of
from numpy.testing import assert_allclose
from specutils import Spectrum
from specutils.utils.wcs_utils import vac_to_air

from specutils_akf import common_lines, find_lines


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
        ({"at": {"Ha": 6564.6}}, "at must map"),
        ({"at": {"Ha": 6564.6 * u.AA}, "redshift": [0.1, 0.2]}, "redshift"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        lines_of(TWO, **options)

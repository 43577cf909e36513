"""Named lines in real spectra, against published values."""

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable
from helpers import observed, quietly, shared
from line_scenes import spread
from methods.named.named_scenes import HA, HB, O3, columns_by_name, named
from pytest import approx
from specutils import Spectrum

from specutils_akf import find_lines


@pytest.fixture(scope="module")
def solar():
    with np.load(shared("stars/sun.npz")) as file:
        return dict(file)


def in_the_sun(solar, species, lines, **options):
    """The equivalent widths in milli-Angstroms, from the part of the spectrum around the lines."""
    wave = solar["wavelength"]
    part = (wave > min(lines) - 25) & (wave < max(lines) + 25)
    sun = Spectrum(solar["flux"][part] * u.one, wave[part] * u.AA, meta={"medium": "air"})
    at = QTable({"species": [species] * len(lines), "wave_air": lines * u.AA})
    return 1000 * quietly(find_lines, sun, at=at, **options)["rest_equivalent_width"].to_value(u.AA)


def test_solar_lithium_is_a_few_milliangstroms_and_not_the_iron_line_beside_it(solar):
    assert 0.5 < in_the_sun(solar, "Li I", [6707.8])[0] < 10


def test_the_equivalent_widths_of_solar_iron_are_the_published_ones(solar):
    ratios = in_the_sun(solar, "Fe", solar["line"], profile="gaussian") / solar["equivalent_width"]
    assert np.median(ratios) == approx(1, abs=0.02)
    assert spread(ratios - np.median(ratios)) < 0.04


def test_solar_iron_lines_that_are_named_alone_stay_on_their_lines(solar):
    widths = [in_the_sun(solar, "Fe", [one], profile="gaussian")[0] for one in solar["line"][::16]]
    assert widths == approx(solar["equivalent_width"][::16], rel=0.15)


def test_the_balmer_decrement_of_shoc579_is_that_of_the_sdss_pipeline():
    galaxy = quietly(Spectrum.read, observed("*SHOC579*"), format="SDSS-III/IV spec")
    at = named(HA, HB, "Hgamma", O3)
    rows = columns_by_name(quietly(find_lines, galaxy, at=at, redshift=0.04723))
    # The pipeline's fluxes are in the file: 21341, 6105 and 2636.
    assert rows[HA]["flux"] / rows[HB]["flux"] == approx(3.50, rel=0.06)
    assert rows["Hgamma"]["flux"] / rows[HB]["flux"] == approx(0.432, rel=0.06)

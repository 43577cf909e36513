"""Lines that are measured against the caller's own continuum."""

import astropy.units as u
import numpy as np
import pytest
from astropy.modeling.models import Linear1D
from astropy.nddata import StdDevUncertainty
from helpers import line, make, noise, sigma_of
from line_scenes import AREA
from numpy.testing import assert_allclose
from specutils import Spectrum, SpectrumCollection, SpectrumList

from specutils_akf import decompose, find_lines

N = 600
X = np.arange(N)
AXIS = (5000 + X) * u.AA
LEVEL = 40 + X / 50
FLUX = LEVEL + 20 * line(N, 150, 6) - 20 * line(N, 450, 8) + noise(N)
RARE = 0.001
pytestmark = pytest.mark.filterwarnings("ignore:Not all spectra have associated masks")


def measured(continuum):
    return decompose(make(FLUX, 1.0), continuum=continuum, false_alarms=RARE)


def test_one_is_the_continuum_of_a_normalised_spectrum():
    found = decompose(make(FLUX / LEVEL, 1 / LEVEL), continuum=1, false_alarms=RARE)
    assert np.all(found.continuum.data == 1)
    widths = found.lines["equivalent_width"].value
    assert_allclose(widths, AREA * np.array([-120, 160]) / LEVEL[[150, 450]], rtol=0.1)
    assert_allclose(widths, -found.lines["flux"].value)


def test_an_array_is_used_as_it_is():
    right, low = measured(LEVEL), measured(LEVEL - 0.2)
    assert_allclose(low.continuum.data, LEVEL - 0.2)
    assert_allclose(right.lines["flux"].value, AREA * np.array([120, -160]), rtol=0.1)
    gain = (low.lines["flux"] - right.lines["flux"]).value
    assert np.all((gain > 1) & (gain < 10))


@pytest.mark.parametrize(
    "continuum",
    [
        LEVEL.tolist(),
        1000 * LEVEL * u.mJy,
        make(LEVEL),
        Spectrum(flux=1000 * LEVEL * u.mJy, spectral_axis=AXIS.to(u.nm)),
        Linear1D(slope=0.02 * u.Jy / u.AA, intercept=-60 * u.Jy),
        lambda axis: axis.to_value(u.AA) / 50 - 60,
    ],
    ids=["list", "quantity", "spectrum", "spectrum in other units", "model", "function"],
)
def test_each_form_gives_what_the_array_gives(continuum):
    found, expected = measured(continuum), measured(LEVEL)
    assert_allclose(found.continuum.data, LEVEL)
    for column in ("flux", "flux_error", "equivalent_width"):
        assert u.allclose(found.lines[column], expected.lines[column], rtol=1e-3)


@pytest.mark.parametrize("unit", [u.Jy, u.mJy])
def test_the_uncertainty_of_a_spectrum_reaches_the_errors(unit):
    error = StdDevUncertainty((np.full(N, 0.8) * u.Jy).to_value(unit))
    given = Spectrum(flux=(LEVEL * u.Jy).to(unit), spectral_axis=AXIS, uncertainty=error)
    found, exact = measured(given), measured(LEVEL).lines
    assert_allclose(sigma_of(found.continuum), 0.8)
    assert u.allclose(found.lines["flux"], exact["flux"], rtol=0.01)
    # It adds what a continuum that is off by its error would change, measured in a small step.
    change = 8 * (measured(LEVEL + 0.05).lines["flux"] - measured(LEVEL - 0.05).lines["flux"])
    assert u.allclose(found.lines["flux_error"], np.hypot(exact["flux_error"], change), rtol=0.3)
    assert np.all(found.lines["equivalent_width_error"] > 2 * exact["equivalent_width_error"])


HIDDEN = (X > 100) & (X < 200)


@pytest.mark.parametrize(
    "continuum",
    [
        make(np.where(HIDDEN, 1e6, LEVEL), mask=HIDDEN),
        np.ma.array(np.where(HIDDEN, 1e6, LEVEL), mask=HIDDEN),
        np.where(HIDDEN, np.nan, LEVEL),
    ],
    ids=["spectrum", "masked array", "NaN"],
)
def test_no_line_is_measured_where_the_continuum_is_masked(continuum):
    found = measured(continuum)
    assert_allclose(found.lines["line_center_index"], [450], atol=1)
    assert_allclose(found.continuum.data[~HIDDEN], LEVEL[~HIDDEN])


@pytest.mark.parametrize("kind", ["stack", "list", "collection"])
def test_each_spectrum_can_have_its_own(kind):
    spectra, levels = [make(FLUX, 1.0), make(FLUX + 30, 1.0)], np.array([LEVEL, LEVEL + 30])
    container, continuum = {
        "stack": (make([FLUX, FLUX + 30], 1.0), levels),
        "list": (SpectrumList(spectra), SpectrumList([make(level) for level in levels])),
        "collection": (SpectrumCollection.from_spectra(spectra), levels),
    }[kind]
    found = find_lines(container, continuum=continuum, false_alarms=RARE)
    under_lines = -found["flux"].value / found["equivalent_width"].value
    assert_allclose(under_lines, levels[:, [150, 450]].ravel(), rtol=0.002)


@pytest.mark.parametrize(
    ("continuum", "error", "message"),
    [
        ("flat", TypeError, "continuum= takes a number .* got 'flat'"),
        (np.nan, ValueError, "has no finite value"),
        (LEVEL[:-1], ValueError, r"got the shape \(599,\) for \(.*600"),
        (LEVEL * u.K, ValueError, "The continuum is in 'K' and the flux in 'Jy'"),
        (make(LEVEL[:-1]), ValueError, "not on the spectrum's pixels"),
        (make(LEVEL, axis=AXIS + 0.5 * u.AA), ValueError, "not on the spectrum's pixels"),
        (make(LEVEL, axis=X * u.pix), ValueError, "not on the spectrum's pixels"),
        (SpectrumList([make(LEVEL)] * 2), ValueError, "has 2 members, and the spectrum 1"),
    ],
)
def test_a_continuum_that_cannot_be_used_is_explained(continuum, error, message):
    with pytest.raises(error, match=message):
        measured(continuum)

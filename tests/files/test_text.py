import gzip
import warnings

import astropy.units as u
import numpy as np
import pytest
from astropy.nddata import InverseVariance, StdDevUncertainty, VarianceUncertainty
from astropy.table import Table
from astropy.utils.exceptions import AstropyUserWarning
from helpers import noise, quietly, sigma_of
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from specutils_akf import read


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "spectrum.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@given(
    flux=st.lists(st.floats(-1e6, 1e6) | st.floats(1e-20, 1e-15), min_size=4, max_size=12),
    separator=st.sampled_from([",", ";", "\t", " ", "   ", "|", ", "]),
    comma=st.booleans(),
    exponent=st.sampled_from("eED"),
    header=st.sampled_from(["", "named", "comment", "titled"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    seed=st.integers(0, 100),
)
def test_any_way_of_saving_a_table(
    tmp_path_factory, flux, separator, comma, exponent, header, newline, encoding, seed
):
    def cell(value):
        text = f"{value:.16e}".replace("e", exponent)
        return text.replace(".", ",") if comma and "," not in separator else text

    wave = 4000 + 0.5 * np.arange(len(flux))
    rows = [
        separator.join(map(cell, (wave[i], flux[i], 1 + i)))
        for i in np.random.default_rng(seed).permutation(len(flux))
    ]
    names = separator.join(["wave", "flux", "sigma"])
    top = {
        "": [],
        "named": [names],
        "comment": [f"# {names}", "# Å 12"],
        "titled": ["Star 51, night 2", "", names],
    }
    path = tmp_path_factory.mktemp("text") / "table.dat"
    path.write_bytes(newline.join([*top[header], *rows, ""]).encode(encoding))
    spectrum = quietly(read, path)
    order = np.argsort(spectrum.spectral_axis.value)
    assert_array_equal(spectrum.spectral_axis.to_value(u.AA)[order], wave)
    assert_array_equal(spectrum.data[order], flux)
    assert_array_equal(sigma_of(spectrum)[order], 1 + np.arange(len(flux)))


@pytest.mark.parametrize(
    "text",
    [
        "wavelength (nm),flux (mJy)\n500,1.5\n501,2\n",
        "Wave [nm] Flux [mJy]\n500 1.5\n501 2\n",
        "wavelength_nm flux_mJy\n500 1.5\n501 2\n",
        "lambda/nm;flux/mJy;\n500;1,5;\n501;2;\n",
        "# Column 1: wavelength (nm)\n# Column 2: flux (mJy)\n500 1.5\n501 2\n",
        "wave\tflux\nnm\tmJy\n500\t1.5\n501\t2\n",
        "wave(nm)\t\tflux(mJy)\n500\t\t1.5\n501\t2\n",
        'id,name,"flux (mJy)",sky,"wavelength (nm)"\n1,"a, b",1.5,9,500\n2,c,2,9,501\n',
        ",wave (nm),flux (mJy)\n0,500,1.5\n1,501,2\n",
        "2\n% wave (nm)  flux (mJy)\n500 0.15D+01 # first\n\n501 .2+001\n",
        "|wave  |flux  |\n|double|double|\n|nm    |mJy   |\n 500    1.5\n 501    2\n",
    ],
)
def test_names_and_units(saved, text):
    spectrum = read(saved(text))
    assert (spectrum.spectral_axis.unit, spectrum.flux.unit) == (u.nm, u.mJy)
    assert (spectrum.spectral_axis.value.tolist(), spectrum.data.tolist()) == ([500, 501], [1.5, 2])


def test_ecsv_and_gzip(tmp_path, saved):
    Table({"x": [1, 2, 3] * u.GHz, "flux": [4, 5, 6] * u.K}).write(tmp_path / "a.ecsv")
    spectrum = read(saved(gzip.compress((tmp_path / "a.ecsv").read_bytes())))
    assert (spectrum.spectral_axis.unit, spectrum.flux.unit) == (u.GHz, u.K)
    assert spectrum.data.tolist() == [4, 5, 6]


def test_empty_cells_are_masked(saved):
    spectrum = read(saved("wave (nm),flux (Jy),err\n500,,\n501,1,.1\n502,NA,.1\n503,2,\n"))
    assert spectrum.mask.tolist() == [True, False, True, False]
    assert_array_equal(spectrum.uncertainty.array, [np.nan, 0.1, 0.1, np.nan])


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("ivar", InverseVariance),
        ("flux_var", VarianceUncertainty),
        ("e_flux", StdDevUncertainty),
        ("sky", type(None)),
    ],
)
def test_the_name_gives_the_kind_of_error(saved, name, kind):
    assert type(quietly(read, saved(f"wave flux {name}\n5000 1 4\n5001 2 4\n")).uncertainty) is kind


def test_every_assumption_is_announced_and_can_be_settled(saved):
    path = saved("5001 1 .1\n5000 2 .1\n5002 3 .1\n")
    with pytest.warns(AstropyUserWarning) as caught:
        read(path)
    said = " ".join(str(w.message) for w in caught)
    assert all(
        word in said for word in ("sorted", "Angstrom", "axis_unit", "flux_unit", "error_type")
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*sorted")
        spectrum = read(path, axis_unit="nm", flux_unit="Jy", error_type="variance")
    assert (spectrum.spectral_axis.unit, spectrum.flux.unit) == (u.nm, u.Jy)
    assert_allclose(sigma_of(spectrum), 0.1**0.5)


def test_a_variance_of_a_vague_name_is_known_by_the_scatter(tmp_path):
    columns = [4000 + np.arange(200), 1e-16 + 1e-17 * noise(200), np.full(200, 1e-34)]
    np.savetxt(tmp_path / "a.txt", np.transpose(columns), header="wave(A) flux(Jy) err")
    with pytest.warns(AstropyUserWarning, match="assumed variance"):
        assert_allclose(sigma_of(read(tmp_path / "a.txt")), 1e-17)


@pytest.mark.parametrize(
    ("text", "message", "options", "flux"),
    [
        ("-5 1\n-4 2\n", "axis_unit", {"axis_unit": "km/s"}, [1, 2]),
        (
            "wave,flux_a,flux_b\n5000,1,2\n5001,3,4\n",
            "'flux_a', 'flux_b'",
            {"flux_column": "flux_b"},
            [2, 4],
        ),
        ("500,125;1,250\n500,250;2,500\n", "decimal", {"decimal": ","}, [1.25, 2.5]),
        ("freq flux\n100 1\n101 2\n", "axis_unit", {"axis_unit": "GHz"}, [1, 2]),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(saved, text, message, options, flux):
    with pytest.raises(ValueError, match=message):
        quietly(read, saved(text))
    assert quietly(read, saved(text), **options).data.tolist() == flux


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("5000 1\n5001 x2\n5002 3\n", "line 2: 'x2'"),
        ("wave,flux\noops,1\n5001,2\n5002,3\n", "line 2: 'oops'"),
        ("oops,1,2\n5001,2,2\n5002,3,2\n", "line 1: 'oops'"),
        ("5000 1 2\n5001 2\n5002 3 2\n", "line 2 has 2 values"),
        ("5000,1,2\n5001,2,2\n5002,3,2\n5003,4", "line 4 has 2 values"),
        ("5000 1\n5000 2\n5001 2\n", "repeats"),
        ("Dear reader,\nthis is prose.\n", "no rows"),
        ("name,age,height,weight\nx,1,2,3\ny,4,5,6\n", "none of its 4 columns"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(saved, text, message):
    with pytest.raises(ValueError, match=message):
        quietly(read, saved(text))


@pytest.mark.parametrize("name", ["err(%)", "flux_err_percent"])
def test_errors_in_percent(saved, name):
    assert_allclose(
        sigma_of(read(saved(f"wave(A) flux(Jy) {name}\n5000 4 10\n5001 2 10\n"))), [0.4, 0.2]
    )


def test_a_short_first_row_is_not_dropped_in_silence(saved):
    with pytest.warns(AstropyUserWarning, match="Line 1 has numbers"):
        read(
            saved("5000 1\n5001 2 1\n5002 3 1\n"), axis_unit="nm", flux_unit="K", error_type="sigma"
        )

"""Line lists as mappings, tables and files."""

import gzip
import pickle

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable, Table
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose

from specutils_akf import common_lines
from specutils_akf.adapters.line_list import combined
from specutils_akf.api.given_lines import as_line_list

pytestmark = pytest.mark.filterwarnings("error")
# H alpha and [O III], as NIST gives them.
AIR, VACUUM = [6562.80, 5006.843], [6564.61, 5008.24]
CSV = "name,wave_air,weight\nHa,6562.80,1.5\n[O III],5006.843,2\n"


@pytest.fixture
def read(tmp_path):
    def call(text):
        path = tmp_path / "list.txt"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return as_line_list(path)

    return call


def fixed(*cells):
    return "".join(f"{cell:>10}" for cell in cells) + "\n"


def test_mappings_and_kinds():
    lines = as_line_list({"Ha": 656.461 * u.nm, "CO": 115.271 * u.GHz})
    assert (lines.names, lines.columns.colnames) == (["Ha", "CO"], [])
    assert_allclose(lines.wavelengths, [6564.61, 2.60076e7], rtol=1e-5)
    assert as_line_list(lines) is lines
    assert as_line_list("quasar").names == list(common_lines("quasar"))


@pytest.mark.parametrize(
    ("at", "message"),
    [
        ({}, "at must map"),
        ([5000] * u.AA, "at must map"),
        *(({"a": 1 * u.AA, "b": x}, "for 'b'") for x in [5, 0 * u.Hz, [1, 2] * u.AA, 1 * u.kg]),
        ({"a": 500 * u.nm, "b": 5000 * u.AA}, "same wavelength, 'a' and 'b'"),
        (Table({"wave": []}), "no rows"),
        (Table({"wave_err": [1.0]}), "None of the columns"),
        (Table({"wave": [1.0], "lambda": [1.0]}), "rename one"),
        (Table({"wave_vac": [5000, np.nan]}), "row 1"),
        (Table({"freq": [115.0]}), "no unit"),
        (QTable({"wave": [1] * u.kg}), "unit of wavelength"),
        (QTable({"wave_nm": [1] * u.um}), "heading says"),
        (Table({"wave": [5000]}, meta={"medium": "water"}), "'air' or 'vacuum'"),
    ],
)
def test_bad_input(at, message):
    with pytest.raises(ValueError, match=message):
        as_line_list(at)


def test_a_missing_file():
    with pytest.raises(FileNotFoundError, match="'nebular'"):
        as_line_list("nebula")


@pytest.mark.parametrize(
    "table",
    [
        Table({"WAVE_AIR": AIR}),
        Table({"lambda_vac": VACUUM, "lambda_air": [1, 2]}),
        Table({"Air wavelength (Å)": AIR}),
        Table({"wave_vac_nm": np.array(VACUUM) / 10}),
        Table({"restwave": AIR}, meta={"MEDIUM": "Air"}),
        Table({"wl": [AIR[0], VACUUM[1]], "medium": ["air", "vac"]}),
        Table({"wave": VACUUM}, meta={"comments": ["Air wavelengths converted to vacuum"]}),
        QTable({"wavelength": (AIR * u.AA).to(u.um)}, meta={"medium": "air"}),
        Table({"freq_GHz": (VACUUM * u.AA).to_value(u.GHz, u.spectral())}),
    ],
)
def test_units_and_media(table):
    assert_allclose(as_line_list(table).wavelengths, VACUUM, atol=0.01)


def test_assumptions_are_warned_of():
    with pytest.warns(AstropyUserWarning, match="wave_air"):
        assert as_line_list(Table({"wave": AIR})).wavelengths.tolist() == AIR
    with pytest.warns(AstropyUserWarning, match="wave_um"):
        as_line_list(Table({"wave_vac": [1.083]}))
    assert as_line_list(Table({"wave_air": [1215.67, 5000]})).wavelengths[0] == 1215.67


def test_names():
    def names(**columns):
        return as_line_list(Table({"wave_air": np.float32([6065.49, 6100]), **columns})).names

    assert names(name=["Fe I", "Fe I"]) == ["Fe I 6065.49", "Fe I 6100"]
    assert names(id=[1, 2], species=[26.0, 22.1]) == ["Fe I 6065.49", "Ti II 6100"]
    assert names(element=["Fe", "Ti"], ion=["I", "II"]) == ["Fe I 6065.49", "Ti II 6100"]
    assert names(Line=[b"a", b""]) == ["a", "6100"]


def test_a_data_frame():
    frame = pytest.importorskip("pandas").DataFrame({"wave": AIR, "n": [1, 2]}, index=["a", "b"])
    frame.attrs["medium"] = "air"
    lines = as_line_list(frame)
    assert (lines.names, lines.columns.colnames) == (["a", "b"], ["listed_wavelength", "n"])
    assert_allclose(lines.wavelengths, VACUUM, atol=0.01)


@pytest.mark.parametrize(
    "text",
    [
        CSV,
        CSV.replace("\n", "\r\n").encode("utf-8-sig"),
        CSV.replace(",", "\t").encode("utf-16"),
        gzip.compress(CSV.encode(), mtime=0),
        "sep=;\n" + CSV.replace(",", ";").replace(".", ","),
        CSV.replace(",", "   "),
        CSV.replace(",", " ").replace("[O III]", '"[O III]"'),
        "My lines, by wavelength\n\n" + CSV.replace("\n", ",\n") + ",,,\n",
        "# Wavelengths are in air\n# " + CSV.replace("_air", "") + "# Hb,4861.3,1\n",
    ],
    ids=range(9),
)
def test_files_as_people_save_them(read, text):
    lines = read(text)
    assert lines.names == ["Ha", "[O III]"]
    assert_allclose(lines.wavelengths, VACUUM, atol=0.01)
    assert lines.columns.colnames == ["listed_wavelength", "weight"]
    assert lines.columns["weight"].tolist() == [1.5, 2]
    assert lines.columns["listed_wavelength"].to_value(u.AA).tolist() == AIR


def test_a_file_without_headings(read):
    assert read("# air\nHa 6562.8\nHb 4861.3\n").names == ["Ha", "Hb"]
    assert read("# vacuum\n6564.61\n").wavelengths.tolist() == [6564.61]


def test_ecsv(tmp_path):
    table = QTable({"wave": AIR * u.AA, "ep": [1, 2] * u.eV}, meta={"medium": "air"})
    table.write(tmp_path / "a.ecsv")
    lines = pickle.loads(pickle.dumps(as_line_list(str(tmp_path / "a.ecsv"))))
    assert_allclose(lines.wavelengths, VACUUM, atol=0.01)
    assert lines.columns["ep"].unit == u.eV


@pytest.mark.parametrize("title", ["", "A star\n", "18 Sco\n", "wavelength species EP loggf\n"])
@pytest.mark.parametrize(
    "rows",
    [
        fixed("6562.800", "26.0", "2.608", "-1.530E+00", "", "", "118.2", "a note")
        + fixed("5006.843", "607.0", "0.23", "0.1", "", "7.65", "3.0"),
        "6562.8 26.0 2.608 -1.53 0 0 118.2 a note\n5006.843\t607.0\t.23\t0.1\t0\t7.65\t3.0\n",
    ],
)
def test_moog(read, title, rows):
    lines = read(title + rows)
    assert lines.names == ["Fe I 6562.8", "CN 5006.843"]
    assert_allclose(lines.wavelengths, VACUUM, atol=0.01)
    assert lines.columns["log_gf"].tolist() == [-1.53, 0.1]
    assert_allclose(lines.columns["listed_equivalent_width"].to_value(u.AA), [0.1182, 0.003])
    assert lines.columns["dissociation_energy"][1] == 7.65 * u.eV
    assert lines.columns["comment"].tolist() == ["a note", None]


def test_moog_s_variations(read):
    row = "6562.8 26.0 2.6 -1.5 118.2\n"
    assert read(row).columns["column_5"] == 118.2
    headed = read("wave species ep loggf ew\n" + row)
    assert (headed.columns["ew"], round(headed.wavelengths[0], 2)) == (118.2, 6564.61)
    assert read("Iron, in vacuum\n" + row).wavelengths == 6562.8
    assert read(fixed("6300.310", "8.0", "0.00", "1.78E-10")).columns["gf"] == 1.78e-10


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no column of wavelengths"),
        ("a,b\n1,2\n", "no column of wavelengths"),
        ("name,wave\n", "no rows"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not readable text"),
        (CSV + "Hb,48x1,1\n", "line 4.*'48x1'"),
        (CSV + "Hb,,1\n", "line 4.*empty"),
        (CSV + "Hb,4861,3,1\n", "Line 4 has 4 cells"),
        (CSV + "\nagain,6562.8,1\n", r"line 2 \(Ha\) and line 5 \(again\)"),
        ("name\twave_vac\nHe I\t10,833\n", "'10,833'"),
        ("name wave_air\nFe I 6065.49\n", "quotes"),
        ("6000.1 26.0 2.6\n6100.1 26.0 2.6 -1\n", "Line 1.*MOOG"),
        ("6000.1 26.0 2.6 -1\n-6000.2 26.0 2.6 -1\n", "blend"),
    ],
)
def test_bad_files(read, text, message):
    with pytest.raises(ValueError, match=f"list.txt.*{message}"):
        read(text)


def test_lists_combine(read):
    moog = read("6065.49 26.0 2.6 -1.5\n")
    table = as_line_list(Table({"wave_vac_nm": [500.0], "species": ["Ti I"]}))
    lines = combined([as_line_list({"Ha": 6564 * u.AA}), moog, table, moog])
    assert lines.names == ["Ha", "Fe I 6065.49", "Ti I 500"]
    assert lines.columns["log_gf"].tolist() == [None, -1.5, None]
    assert lines.columns["species"].tolist() == [None, "26.0", "Ti I"]
    listed = lines.columns["listed_wavelength"]
    assert listed.mask.tolist() == [True, False, False]
    assert_allclose(listed.unmasked[1:].to_value(u.AA), [6065.49, 5000])


def test_repeated_names_in_combined_lists():
    names = combined([as_line_list("nebular"), as_line_list("quasar")]).names
    assert sorted(names) == sorted({*common_lines("nebular"), *common_lines("quasar")})
    twice = [as_line_list({"Ha": value * u.AA}) for value in (6564, 6563)]
    assert combined(twice).names == ["Ha 6564", "Ha 6563"]
    with pytest.raises(ValueError, match="'Halpha' and 'Ha'"):
        combined([as_line_list("nebular"), as_line_list({"Ha": 6564.61 * u.AA})])

"""The commands that write one table for many files."""

import csv
import shutil

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table
from helpers import make, noise
from numpy.testing import assert_allclose

from specutils_akf import find_lines, read, simulate, write


@pytest.mark.parametrize("ending", ["ecsv", "fits", "csv"])
def test_lines_of_many_files(run, tmp_path, ending):
    (tmp_path / "in/broken.fits").write_bytes(b"SIMPLE  =")
    write(make(1 + noise(300), 1.0), "in/blank.fits")
    status, output = run(f"lines in -o lines.{ending} --jobs 2")
    assert (status, "broken.fits" in output) == (1, True)
    table, own = Table.read(f"lines.{ending}"), find_lines(read("in/b.fits"))
    assert set(table["file"]) == {"in/a.fits", "in/b.fits", "in/deep/a.fits"}
    assert_allclose(table["flux"][table["file"] == "in/b.fits"], own["flux"].value, rtol=1e-6)
    assert "--overwrite" in run(f"lines in -o lines.{ending}")[1]


def test_names_stay_text_in_a_spreadsheet(run, tmp_path):
    shutil.copy("in/a.fits", "=1+1.fits")
    assert run("lines =1+1.fits -o a.csv --at @line=5120 --redshift 0")[0] == 0
    (row,) = csv.DictReader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines())
    assert (row["file"], row["name"]) == ("'=1+1.fits", "'@line")


def test_files_in_other_units_and_shapes_share_a_table(run):
    flux = read("in/a.fits").data
    write(make([flux, flux], 0.1, np.linspace(100, 101, 300) * u.GHz), "in/radio.fits")
    assert run("lines in -o a.ecsv")[0] == 0
    table = Table.read("a.ecsv")
    assert set(table["line_center_unit"]) == {"Angstrom", "GHz"}
    assert_allclose(table["line_center"][table["file"] == "in/radio.fits"], 100.4, atol=0.01)


@pytest.mark.parametrize("ending", ["ecsv", "fits", "csv"])
def test_no_lines_give_an_empty_table(run, ending):
    write(make(1 + noise(300), 1.0), "blank.fits")
    assert run(f"lines blank.fits -o a.{ending}")[0] == 0
    assert len(Table.read(f"a.{ending}")) == 0


@pytest.mark.parametrize("ending", ["ecsv", "fits", "csv"])
def test_redshifts_of_many_files(run, ending):
    star = simulate.star()
    write(star, "star.fits")
    write(
        simulate.add_noise(make(star.data, axis=star.spectral_axis.quantity * 1.2), 9, seed=1),
        "a.fits",
    )
    write(make(noise((2, 2000)), 1.0), "sky.fits")
    assert run(f"redshift a.fits sky.fits --templates star.fits -o z.{ending}")[0] == 0
    table = Table.read(f"z.{ending}")
    assert_allclose(np.ma.filled(table["redshift"], np.nan), [0.2, np.nan, np.nan], atol=1e-4)
    assert table["template"][0] == "star"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("lines in -o a.txt", "ends in"),
        ("lines in/a.fits -o in/a.fits --overwrite", "never overwritten"),
        ("lines in -o a.csv --at Halpha", "--at takes"),
        ("lines in -o a.csv --redshift 0.1", "goes with --at"),
        ("redshift in -o a.csv --templates absent.fits", "absent.fits"),
    ],
)
def test_mistakes(run, line, message):
    status, output = run(line)
    assert (status > 0, message in output) == (True, True)


@pytest.mark.parametrize("kind", ["png", "html"])
def test_plots_with_lines(run, tmp_path, kind):
    assert run(f"denoise in/a.fits -o out.fits --plot-format {kind} --plot-lines")[0] == 0
    assert kind == "png" or b'"field":"model"' in (tmp_path / "out.html").read_bytes()
    assert (tmp_path / f"out.{kind}").stat().st_size > 10_000


def test_the_demo_lists_lines(run):
    assert "5183." in run("demo")[1].partition("line_center")[2]

"""``specutils-akf lines --maps``, and the options for named lines."""

from pathlib import Path

import astropy.units as u
import pytest
from astropy.io import fits
from astropy.table import Table
from helpers import SPECUTILS_2
from line_cubes import BRIGHT, save_cube

from specutils_akf.batch import mapping, measuring

MAPS = "lines cube.fits --at nebular --redshift 0.02 --maps"


@pytest.fixture(autouse=True)
def cube(run, tmp_path):
    save_cube(tmp_path / "cube.fits")


def test_maps_need_no_table(run):
    status, output = run(f"{MAPS} out/m.fits")
    assert (status, "Wrote out/m.fits" in output) == (0, True)
    assert [path.name for path in Path("out").iterdir()] == ["m.fits"]
    assert fits.getdata("out/m.fits", "HALPHA_FLUX")[BRIGHT] == pytest.approx(900, rel=0.03)


def test_maps_with_a_table_and_plots(run):
    spaxel = "1 3" if SPECUTILS_2 else "3 1"  # specutils 1 reverses a cube's axes
    options = f"-o out/t.ecsv --plot --spaxel {spaxel} --resolution 3000"
    assert run(f"{MAPS} out/m.fits {options}")[0] == 0
    names = {path.name for path in Path("out").iterdir()}
    assert names == {"m.fits", "m.png", "m_fit.png", "t.ecsv"}
    assert Table.read("out/t.ecsv").colnames[:4] == ["file", "spectrum_0", "spectrum_1", "name"]
    assert fits.getval("out/m.fits", "INSTCORR")


def test_maps_on_dask_are_the_same(run):
    distributed = pytest.importorskip("distributed")
    settings = {"processes": False, "dashboard_address": None, "host": "127.0.0.1"}
    with distributed.LocalCluster(n_workers=1, protocol="tcp", **settings) as cluster:
        assert run(f"{MAPS} far.fits --scheduler {cluster.scheduler_address}")[0] == 0
    assert run(f"{MAPS} near.fits")[0] == 0
    assert Path("far.fits").read_bytes() == Path("near.fits").read_bytes()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("lines cube.fits", "Give -o"),
        ("lines cube.fits --maps m.fits", "--maps goes with --at"),
        ("lines in --at nebular --maps m.fits", "one cube, and 3 files"),
        (f"{MAPS} m.ecsv", "ends in .fits"),
        (f"{MAPS} m.fits -o m.fits", "the same file"),
        (f"{MAPS} m.fits -o t.txt", "ends in .ecsv"),
        (f"{MAPS} cube.fits --overwrite", "among the inputs"),
        (f"{MAPS} in/a.fits", "exists"),
        (f"{MAPS} taken.fits --plot", "taken.png exists"),
        (f"{MAPS} cube.fits/m.fits", "Cannot write"),
        (f"{MAPS} m.fits --tolerance=-5", "takes a velocity"),
        (f"{MAPS} m.fits --tolerance 5AA", "give km/s"),
        (f"{MAPS} m.fits --resolution 2.5", "resolving power over 5"),
        (f"{MAPS} m.fits --resolution 3kg", "FWHM"),
        (f"{MAPS} m.fits --redshift far", "give a number"),
        (f"{MAPS} m.fits --redshift=-2", "above -1"),
        ("lines cube.fits -o t.ecsv --tolerance 0", "--tolerance goes with --at"),
        ("lines cube.fits -o t.ecsv --redshift 0", "--redshift goes with --at"),
    ],
)
def test_mistakes_are_told_before_any_work(run, monkeypatch, command, message):
    Path("taken.png").touch()
    monkeypatch.delattr(mapping, "usable_spectra")
    status, output = run(command)
    assert (status, message in output) == (2, True), output


def test_what_is_no_cube_or_no_spaxel_fails(run):
    status, output = run("lines in/a.fits --at nebular --maps m.fits")
    assert (status, "Maps need a cube" in output) == (1, True)
    status, output = run(f"{MAPS} m.fits --spaxel 9 9")
    assert (status, "picks no one spectrum" in output, Path("m.fits").exists()) == (1, True, False)


@pytest.mark.parametrize(
    ("flags", "wanted"),
    [
        ("--redshift=-30km/s", {"redshift": -30 * u.km / u.s}),
        ("--tolerance 50 --resolution 3000", {"tolerance": 50 * u.km / u.s, "resolution": 3000}),
        ("--tolerance 9m/s --resolution 2AA", {"tolerance": 9 * u.m / u.s, "resolution": 2 * u.AA}),
        ("--profile gaussian --jobs 3", {"profile": "gaussian", "workers": 3}),
    ],
)
def test_options_reach_find_lines(run, monkeypatch, flags, wanted):
    seen, find_lines = {}, measuring.find_lines

    def watched(spectra, **options):
        seen.update(options)
        return find_lines(spectra, **options)

    monkeypatch.setattr(measuring, "find_lines", watched)
    assert run(f"lines in/a.fits -o t.ecsv --at dip=5120 {flags}")[0] == 0
    assert {name: seen[name] for name in wanted} == wanted

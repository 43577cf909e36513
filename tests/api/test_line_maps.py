"""`line_maps`, its file, and what it keeps in memory."""

import astropy.units as u
import numpy as np
import pytest
from astropy.io import fits
from astropy.wcs import WCS
from helpers import SPECUTILS_2, make, noise, quietly
from line_cubes import AT, BRIGHT, EMPTY, MASKED, REDSHIFT, save_cube, truth
from specutils import Spectrum, SpectrumList

from specutils_akf import decompose, find_lines, line_maps, read
from specutils_akf.adapters import cube_reader
from specutils_akf.adapters.kinds import spectral_index
from specutils_akf.api.line_fits import LineOptions, fit_lines

pytestmark = pytest.mark.filterwarnings("ignore::astropy.utils.exceptions.AstropyUserWarning")


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return save_cube(tmp_path_factory.mktemp("cube") / "cube.fits")


@pytest.fixture(scope="module")
def maps(path):
    return quietly(line_maps, quietly(read, path), AT, redshift=REDSHIFT)


def written(maps, folder):
    maps.write(folder / "maps.fits", overwrite=True)
    return fits.HDUList.fromstring((folder / "maps.fits").read_bytes())


def assert_lies_as_in_the_file(maps, path, folder):
    image = written(maps, folder)["HALPHA_FLUX"]
    assert image.data.shape == (3, 4)
    assert np.unravel_index(np.nanargmax(image.data), (3, 4)) == BRIGHT
    wanted = WCS(fits.getheader(path)).celestial.array_index_to_world(*BRIGHT)
    assert WCS(image.header).array_index_to_world(*BRIGHT).separation(wanted) < 1 * u.mas
    flux = maps.flux["Halpha"]
    x, y = np.unravel_index(np.nanargmax(flux), flux.shape)[::-1]
    assert maps.wcs.pixel_to_world(x, y).separation(wanted) < 1 * u.mas


def test_the_images_hold_the_truth(maps, tmp_path):
    assert list(maps.flux) == ["Halpha", "[N II] 6583"]
    hdus, (flux, velocity) = written(maps, tmp_path), truth()
    detected = hdus["HALPHA_DETECTED"].data == 1
    assert np.array_equal(detected, flux > 0)
    assert np.isnan(hdus["HALPHA_FLUX"].data[MASKED])
    assert abs(hdus["HALPHA_FLUX"].data[EMPTY]) < 4 * hdus["HALPHA_FLUX_ERROR"].data[EMPTY]
    for kind, true in (("FLUX", flux), ("VELOCITY", velocity), ("DISPERSION", 89.5)):
        pulls = (hdus[f"HALPHA_{kind}"].data - true) / hdus[f"HALPHA_{kind}_ERROR"].data
        assert np.abs(pulls[detected]).max() < 4


def test_the_table_is_that_of_find_lines_without_unobserved_names(maps, path):
    whole = find_lines(read(path), at=AT, redshift=REDSHIFT)
    assert len(whole) == 36
    for name in whole.colnames:
        np.testing.assert_array_equal(maps.lines[name], whole[name][whole["name"] != "Hbeta"])


def test_the_headers_say_what_was_measured(maps, tmp_path):
    header = written(maps, tmp_path)["NII6583_FLUX"].header
    wanted = {"LINE": "[N II] 6583", "REDSHIFT": REDSHIFT, "MEDIUM": "vacuum", "OBJECT": "Disc"}
    wanted |= {"SPECSYS": "BARYCENT", "INSTCORR": False}
    assert {key: header[key] for key in wanted} == wanted
    assert header["RESTWAV"] == pytest.approx(6585.27e-10, abs=1e-15)
    assert u.Unit(header["BUNIT"], format="fits") == u.Unit("1e-20 erg / (s cm2)")


def test_a_bright_spaxel_keeps_its_place_on_the_sky(maps, path, tmp_path):
    assert_lies_as_in_the_file(maps, path, tmp_path)


@pytest.mark.skipif(not SPECUTILS_2, reason="the spectral axis is always last")
@pytest.mark.parametrize("has_wcs", [True, False])
@pytest.mark.parametrize("is_moved", [True, False])
def test_so_it_does_with_moved_axes_or_only_a_header(path, tmp_path, has_wcs, is_moved):
    cube = read(path)
    flux, wcs = (cube.flux.T, cube.wcs.swapaxes(0, 2)) if is_moved else (cube.flux, cube.wcs)
    where = {"wcs": wcs} if has_wcs else {"spectral_axis": cube.spectral_axis}
    cube = Spectrum(flux, meta=cube.meta, spectral_axis_index=2 * is_moved, **where)
    assert_lies_as_in_the_file(line_maps(cube, AT, redshift=REDSHIFT), path, tmp_path)


@pytest.mark.parametrize("use_dask", [False, True])
def test_a_spectral_cube_is_read_in_slabs(path, tmp_path, monkeypatch, use_dask):
    pytest.importorskip("dask")
    cube = pytest.importorskip("spectral_cube").SpectralCube.read(path, use_dask=use_dask)
    cube = cube.with_fill_value(0)
    whole = decompose(cube, at=AT, redshift=REDSHIFT).lines
    sizes, filled = [], type(cube)._get_filled_data

    def watched(*arguments, **options):
        sizes.append((values := filled(*arguments, **options)).size)
        return values

    monkeypatch.setattr(type(cube), "_get_filled_data", watched)
    monkeypatch.setattr(cube_reader, "SLAB_VALUES", 1200)
    maps = line_maps(cube, AT, redshift=REDSHIFT)
    assert sizes == [1200] * 3
    assert u.allclose(maps.lines["flux"], whole["flux"][whole["name"] != "Hbeta"], equal_nan=True)
    assert_lies_as_in_the_file(maps, path, tmp_path)


def test_a_table_alone_keeps_neither_objects_nor_a_denoised_cube(path):
    found = fit_lines(read(path), LineOptions(at=AT, redshift=REDSHIFT))
    assert found.rows == found.runner.collectors == []


def test_a_redshift_for_each_spaxel_is_written_as_an_image(path, tmp_path):
    cube, redshift = read(path), REDSHIFT + truth()[1] / 3e5
    maps = line_maps(cube, AT, redshift=redshift.T if spectral_index(cube) else redshift)
    assert np.nanmax(np.abs(maps.velocity["Halpha"][maps.detected["Halpha"]].value)) < 20
    hdus = written(maps, tmp_path)
    assert "REDSHIFT" not in hdus[0].header
    assert np.array_equal(hdus["REDSHIFT"].data, redshift)


def test_rotation_gives_no_warning_but_a_wrong_redshift_does(path, recwarn):
    for redshift, is_warned in ((REDSHIFT + 5e-4, False), (REDSHIFT + 1.2e-3, True)):
        line_maps(read(path), AT, redshift=redshift)
        assert any("stated redshift" in str(one.message) for one in recwarn) == is_warned


def test_odd_names_and_no_wcs_can_be_written(tmp_path):
    at = {"a β": 5050 * u.AA, "[A]": 5150 * u.AA}
    maps = line_maps(make(noise((1, 2, 200)), 1.0), at)
    hdus = written(maps, tmp_path)
    assert maps.wcs is None
    assert [hdu.name for hdu in hdus[1::7]] == ["A_5050_FLUX", "A_5150_FLUX"]


def test_a_file_is_replaced_only_if_asked(maps, tmp_path):
    (tmp_path / "maps.fits").write_text("mine")
    with pytest.raises(FileExistsError, match="overwrite=True"):
        maps.write(tmp_path / "maps.fits")
    with pytest.raises(ValueError, match="must end in"):
        maps.write(tmp_path / "maps.ecsv")
    assert [one.read_text() for one in tmp_path.iterdir()] == ["mine"]


def test_refusals(path):
    with pytest.raises(ValueError, match=r"Maps need a cube.*\(2, 100\)"):
        line_maps(make(noise((2, 100))), AT)
    with pytest.raises(TypeError, match=r"Maps need a cube.*SpectrumList"):
        line_maps(SpectrumList([read(path)]), AT)
    with pytest.raises(ValueError, match="None of the named lines"):
        line_maps(read(path), AT, redshift=3)

"""`plot_line_maps`, and what `plot_lines` does with many names."""

import astropy.units as u
import numpy as np
import pytest
from helpers import line, make, noise, quietly
from line_cubes import AT, REDSHIFT, save_cube
from matplotlib import pyplot

from specutils_akf import decompose, line_maps, plot_line_maps, plot_lines, read
from specutils_akf.plots.blends import MAX_PANELS, panel_groups
from specutils_akf.plots.fitted import FittedLine


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def maps(tmp_path_factory):
    cube = quietly(read, save_cube(tmp_path_factory.mktemp("cube") / "cube.fits"))
    return quietly(line_maps, cube, dict(reversed(AT.items())), redshift=REDSHIFT)


def test_the_brightest_line_comes_first_and_is_blank_where_undetected(maps):
    figure = plot_line_maps(maps)
    figure.canvas.draw()
    assert [panel.get_title() for panel in figure.axes[::3]] == ["Halpha flux", "[N II] 6583 flux"]
    assert figure.get_suptitle() == "Disc"
    for panel in figure.axes[:3]:
        assert np.array_equal(~panel.images[0].get_array().mask, maps.detected["Halpha"])
        assert panel.images[0].colorbar is not None


def test_lines_are_picked_by_name(maps):
    assert len(plot_line_maps(maps, lines=["[N II] 6583"]).axes) == 3
    with pytest.raises(ValueError, match=r"which are .*Halpha"):
        plot_line_maps(maps, lines="Hbeta")
    with pytest.raises(TypeError, match="result of line_maps"):
        plot_line_maps(maps.lines)


def test_blank_sky_without_a_wcs_says_so():
    figure = plot_line_maps(line_maps(make(noise((2, 2, 200)), 1.0), {"x": 5100 * u.AA}))
    figure.canvas.draw()
    assert [panel.texts[0].get_text() for panel in figure.axes] == ["not detected"] * 3


def test_detected_lines_get_the_first_panels():
    def named(k, significance, detected):
        return FittedLine(k, 0, str(k), 100.0 * k, 1.0, significance, 1.0, 0, detected, False)

    # A forbidden line in absorption is significant, and yet not detected.
    lines = [named(k, 9, False) for k in range(30)] + [named(30, 4, True), named(31, 5, True)]
    groups = panel_groups(lines)
    assert (len(groups), [group[0].row for group in groups[:2]]) == (MAX_PANELS, [30, 31])


def test_curves_hide_neither_the_continuum_nor_the_text():
    figure = plot_lines(decompose(make(5 + 30 * line(300, 150, 5) + noise(300), 1.0)))
    figure.canvas.draw()
    top = figure.axes[0]
    order = {curve.get_label(): curve.get_zorder() for curve in top.lines}
    assert order["continuum"] > order["component"]
    lowest_text = min(text.get_window_extent().y0 for text in top.texts)
    assert all(curve.get_clip_box().y1 <= lowest_text for curve in top.lines)

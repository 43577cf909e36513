"""A cube's maps on the page, where a click picks the spectrum."""

from collections.abc import Callable
from typing import Any

import numpy as np

from . import framing, maps
from .display import Display
from .traces import BEYOND, PULLS, Pair, pair_at

# The spectra of a page take at most so many bytes, at 4 columns of float32 in base 64. With Bokeh
# itself and the maps, that keeps it under 20 MB.
MOST_BYTES = 16_000_000
_STORED = ("input", "flux", "sigma", "pull")
_TICK = """
const i = Math.min(Math.max(Math.floor(tick), 0), along.length - 2);
return (along[i] + (tick - i) * (along[i + 1] - along[i])).toFixed(digits);
"""
# Shows the stored spaxel nearest the click.
_PICK = """
const {x, y, frame, title} = spaxels.data, size = whole.data.x.length, data = {...whole.data};
const distances = Array.from(x, (_, i) => Math.hypot(x[i] - cb_obj.x, y[i] - cb_obj.y));
const k = distances.indexOf(distances.reduce((a, b) => Math.min(a, b)));
for (const name in spectra.data) data[name] = spectra.data[name].slice(k * size, (k + 1) * size);
data.masked = data.input.map((value, i) => (isNaN(value) && isFinite(data.x[i]) ? level : NaN));
if (data.templates) data.templates = data.templates.map(() => NaN);
frames.data = {frame: [frame[k], frame[k]]};
whole.data = data;
marker.data = {x: [x[k]], y: [y[k]]};
document.querySelector("h1").textContent = title[k];
"""


def _stored_spaxels(found: maps.Maps, pixels: int) -> np.ndarray:
    """Rows and columns: all that fit, or else the brightest and as many spread evenly."""
    image = found.images[0].ravel()
    known = np.flatnonzero(np.isfinite(image))
    room = max((MOST_BYTES - 40 * image.size) // (22 * pixels + 200), 2)
    if known.size > room:
        brightest = known[np.argsort(-image[known])[: room // 2]]
        known = np.r_[brightest, np.random.default_rng(0).choice(known, room // 2, replace=False)]
    own = np.ravel_multi_index(found.spaxel, found.images[0].shape)
    return np.transpose(np.unravel_index(np.union1d(known, own), found.images[0].shape))


def _label_sky(panel: Any, found: maps.Maps) -> None:
    """Ticks give the coordinates along the bottom and left edges."""
    from bokeh.models import CustomJSTickFormatter

    rows, columns = (np.arange(n) for n in found.images[0].shape)
    panel.xaxis.axis_label, panel.yaxis.axis_label = "Column", "Row"
    if found.wcs is None:
        return
    world = found.wcs.pixel_to_world_values
    edges = world(columns, 0 * columns)[0], world(0 * rows, rows)[1]
    for axis, along, name in zip((panel.xaxis, panel.yaxis), edges, found.axis_names, strict=True):
        along = np.unwrap(along, period=360)
        digits = int(np.clip(2 - np.log10(np.ptp(along) + 1e-9), 1, 6))
        axis.formatter = CustomJSTickFormatter(args={"along": along, "digits": digits}, code=_TICK)
        axis.axis_label, axis.ticker.desired_num_ticks = f"{name} [deg]", 3


def maps_row(
    noisy: Any,
    clean: Any,
    where: tuple[int, ...],
    columns_of: Callable[[Pair], dict[str, np.ndarray]],
    title_at: Callable[[tuple[int, ...]], str],
    known: dict[str, Any],
) -> Any:
    """The three maps. ``known`` has the models that a click changes."""
    from bokeh.layouts import row
    from bokeh.models import ColorBar, ColumnDataSource, CustomJS, LinearColorMapper
    from bokeh.plotting import figure

    display, panels = Display.of(clean), list[Any]()
    found = maps.maps_of(noisy, clean, where, (-np.inf, np.inf), display)
    places = _stored_spaxels(found, known["whole"].data["x"].size)
    indices = [found.moved(where, place) for place in places.tolist()]
    spectra, frames = {name: list[Any]() for name in _STORED}, []
    for index in indices:
        columns = columns_of(pair := pair_at(noisy, clean, index, display))
        frames.append(framing.frame([pair]))
        for name, values in spectra.items():
            values.append(np.float32(columns[name]))
    marker = ColumnDataSource({"x": [found.spaxel[1]], "y": [found.spaxel[0]]}, name="marker")
    spaxels = {"y": places[:, 0], "x": places[:, 1], "frame": frames}
    stored = {
        "spaxels": ColumnDataSource(spaxels | {"title": list(map(title_at, indices))}),
        "spectra": ColumnDataSource({name: np.concatenate(v) for name, v in spectra.items()}),
    }
    pick = CustomJS(args={**known, **stored, "marker": marker, "level": 0.5 - PULLS}, code=_PICK)
    for k, (image, title) in enumerate(zip(found.images, found.titles, strict=True)):
        linked: Any = {"x_range": panels[0].x_range, "y_range": panels[0].y_range} if panels else {}
        panel: Any = figure(
            title=title, frame_width=250, frame_height=250, match_aspect=True, name=f"map {k}",
            tools="pan,wheel_zoom,reset", toolbar_location=None if k < 2 else "right", **linked,
        )  # fmt: skip
        low, high = found.span(k)
        colours = LinearColorMapper(palette="Viridis256", low=low, high=high, nan_color="white")
        panel.image([np.float32(image)], -0.5, -0.5, *image.shape[::-1], color_mapper=colours)
        panel.scatter("x", "y", source=marker, marker="cross", size=16, color=BEYOND, line_width=2)
        unit = display.flux_label("Mean flux", latex=False)
        panel.add_layout(ColorBar(color_mapper=colours, title=unit, height=10), "below")
        _label_sky(panel, found)
        panel.toolbar.logo, panel.grid.visible = None, False
        if len(known["bounds"]) == 1:  # of several cubes, only the first is mapped
            panel.js_on_event("tap", pick)
        panels.append(panel)
    return row(panels)

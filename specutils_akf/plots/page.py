"""One self-contained web page, in which a result can be zoomed."""

import html
from importlib.util import find_spec
from typing import Any

import numpy as np

from ..adapters.kinds import is_cube, members
from ..numerics.arrays import Floats
from . import framing, maps
from .denoised import PULLS
from .traces import BEYOND, CLEAN, MASKED, NOISY, Pair, axis_name, pairs_of

# Of the pixels in view, at most about so many are drawn: the extremes of equal runs of them.
DRAWN = 4000
# With more arms or orders than this, the page opens on the first and not on all.
FEW_PARTS = 4
_TEMPLATE = """
{% block preamble %}<style>html, body { height: auto !important; margin: 6px 12px !important; }
h1 { font: bold 16px sans-serif; margin: 4px 0; }</style>{% endblock %}
{% block contents %}<h1>{{ heading }}</h1>{{ super() }}{% endblock %}
"""
# Fills what is drawn from the whole data, for the chosen part and the range in view.
_REDRAW = """
const all = whole.data, chosen = choice.options.indexOf(choice.value) - 1;
const [low, high] = [view.start, view.end].sort((a, b) => a - b);
const runs = bounds.filter((_, k) => chosen < 0 || k == chosen).map(([start, stop]) => {
  while (start + 1 < stop && !(all.x[start + 1] >= low)) start++;
  while (stop - 2 > start && !(all.x[stop - 2] <= high)) stop--;
  return [start, stop];
});
const step = Math.ceil(runs.reduce((n, [a, b]) => n + b - a, 0) / (most / 6));
const rows = [];
for (const [start, stop] of runs) {
  for (let first = start; first < stop; first += step) {
    const last = Math.min(first + step, stop), kept = new Set();
    if (step <= 6) for (let i = first; i < last; i++) kept.add(i);
    else for (const values of [all.input, all.flux, all.pull, all.masked]) {
      let least = -1, greatest = -1;
      for (let i = first; i < last; i++) {
        if (isNaN(all.x[i])) kept.add(i);
        if (isNaN(values[i])) continue;
        if (least < 0 || values[i] < values[least]) least = i;
        if (greatest < 0 || values[i] > values[greatest]) greatest = i;
      }
      if (least >= 0) kept.add(least).add(greatest);
    }
    rows.push(...[...kept].sort((a, b) => a - b));
  }
  rows.push(-1);
}
const column = (values) => Float64Array.from(rows, (i) => (i < 0 ? NaN : values[i]));
const data = Object.fromEntries(Object.keys(all).map((name) => [name, column(all[name])]));
const band = {xs: [[]], ys: [[]]};
let run = [];
data.x.forEach((x, i) => {
  if (isFinite(x + data.flux[i] + data.sigma[i])) return void run.push(i);
  const back = [...run].reverse();
  band.xs.push([...run, ...back].map((k) => data.x[k]));
  band.ys.push([...run.map((k) => data.flux[k] + data.sigma[k]),
                ...back.map((k) => data.flux[k] - data.sigma[k])]);
  run = [];
});
shown.data = data;
errors.data = band;
"""
_CHOOSE = """
const [left, right, bottom, top] = frames[choice.options.indexOf(choice.value)];
height.setv({start: bottom, end: top, reset_start: bottom, reset_end: top});
view.setv({start: left, end: right, reset_start: left, reset_end: right});
"""


def check_installed() -> None:
    """Raise unless pages can be made."""
    if find_spec("bokeh") is None:
        raise ValueError(
            '--plot-format html needs Bokeh; in the source folder, pip install ".[html]".'
        )


def _columns(pair: Pair) -> dict[str, Floats]:
    """One part's values with a rising axis, and NaN at each gap in it."""
    after = pair.after
    columns = {
        "x": after.axis,
        "input": pair.measured,
        "flux": np.where(framing.long_holes(pair.bad), np.nan, after.flux),
        "sigma": np.full(after.axis.size, np.nan) if after.sigma is None else after.sigma,
        "pull": pair.pulls,
        "masked": np.where(pair.bad, 0.5 - PULLS, np.nan),
    }
    order = slice(None, None, 1 if after.axis[-1] > after.axis[0] else -1)
    return {name: after.broken(values.astype(float))[order] for name, values in columns.items()}


def _frame(pairs: list[Pair]) -> list[float]:
    axis = np.concatenate([pair.after.axis for pair in pairs])
    return [float(axis.min()), float(axis.max()), *framing.flux_range(pairs)]


def _plain(text: str) -> Any:
    """Text that Bokeh will not take for a formula."""
    from bokeh.models.text import PlainText

    return PlainText(text)


def _panels(shown: Any, errors: Any, frame: list[float], first: Any, scale: str) -> list[Any]:
    from bokeh.models import HoverTool
    from bokeh.plotting import figure

    style: Any = {
        "sizing_mode": "stretch_width",
        "min_border_left": 100,
        "active_scroll": "xwheel_zoom",
    }
    style["tools"] = "pan,box_zoom,xwheel_zoom,ywheel_zoom,reset,save"
    top: Any = figure(height=430, x_range=frame[:2], y_range=frame[2:], name="flux", **style)
    bottom: Any = figure(
        height=190, x_range=top.x_range, y_range=(-PULLS, PULLS), name="residuals", **style
    )
    top.line("x", "input", source=shown, color=NOISY, legend_label="input")
    top.patches(
        "xs", "ys", source=errors, color=CLEAN, alpha=0.3, line_color=None, legend_label="± 1 sigma"
    )
    clean = top.line(
        "x", "flux", source=shown, color=CLEAN, line_width=1.5, legend_label="denoised"
    )
    pulls = bottom.line("x", "pull", source=shown, color="#666666")
    bottom.scatter(
        "x",
        "masked",
        source=shown,
        marker="dash",
        angle=np.pi / 2,
        size=10,
        color=MASKED,
        legend_label="masked",
    )
    tips = [(axis_name(first), "@x{%.8g}"), ("input", "@input{%.5g}"), ("denoised", "@flux{%.5g}")]
    tips += [("error", "@sigma{%.3g}"), (f"residual / {scale}", "@pull{%.2f}")]
    formats = {f"@{name}": "printf" for name in shown.data}
    for panel, line in ((top, clean), (bottom, pulls)):
        panel.add_tools(
            HoverTool(renderers=[line], tooltips=tips, formatters=formats, mode="vline", limit=1)
        )
        panel.toolbar.logo = None
        panel.legend.update(orientation="horizontal", click_policy="hide", padding=3, margin=3)
    top.yaxis.axis_label = _plain(f"Flux [{str(first.flux.unit) or 'no unit'}]")
    bottom.yaxis.axis_label = f"Residual / {scale}"
    bottom.xaxis.axis_label = _plain(f"{axis_name(first)} [{first.spectral_axis.unit}]")
    return [top, bottom]


def _maps(noisy: Any, clean: Any, where: tuple[int, ...]) -> Any:
    from bokeh.layouts import row
    from bokeh.models import LinearColorMapper
    from bokeh.plotting import figure

    found, panels = maps.maps_of(noisy, clean, where, (-np.inf, np.inf)), list[Any]()
    for k, (image, title) in enumerate(zip(found.images, found.titles, strict=True)):
        linked: Any = {"x_range": panels[0].x_range, "y_range": panels[0].y_range} if panels else {}
        panel: Any = figure(
            title=title, width=380, height=380, match_aspect=True, tools="pan,wheel_zoom,reset",
            tooltips=[("value", "@image")], **linked,
        )  # fmt: skip
        low, high = found.span(k)
        colours = LinearColorMapper(palette="Viridis256", low=low, high=high)
        panel.image([image], -0.5, -0.5, image.shape[1], image.shape[0], color_mapper=colours)
        panel.scatter(
            *([i] for i in found.spaxel[::-1]), marker="cross", size=16, color=BEYOND, line_width=2
        )
        panel.toolbar.logo = None
        panels.append(panel)
    return row(panels)


def page(noisy: Any, clean: Any, *, index: Any, title: str) -> str:
    """The text of a page that needs no network."""
    from bokeh.document import Document
    from bokeh.embed import file_html
    from bokeh.layouts import column
    from bokeh.models import ColumnDataSource, CustomJS, Select
    from bokeh.resources import INLINE

    pairs, where = pairs_of(noisy, clean, index)
    first, parts = members(clean)[0], [_columns(pair) for pair in pairs]
    whole = ColumnDataSource({name: np.concatenate([p[name] for p in parts]) for name in parts[0]})
    stops = np.cumsum([part["x"].size for part in parts]).tolist()
    frames = [_frame(pairs), *(_frame([pair]) for pair in pairs)]
    names = ["All", *(f"{k}: {f[0]:.6g} to {f[1]:.6g}" for k, f in enumerate(frames[1:]))]
    opening = int(len(pairs) > FEW_PARTS)
    choice = Select(
        title="Arm or order", options=[*names], value=names[opening], visible=len(pairs) > 1
    )
    shown = ColumnDataSource({name: [] for name in parts[0]}, name="shown")
    errors = ColumnDataSource({"xs": [], "ys": []}, name="errors")
    scale = "sigma" if pairs[0].before.sigma is not None else "scatter"
    top, bottom = _panels(shown, errors, frames[opening], first, scale)

    known = {"whole": whole, "shown": shown, "errors": errors, "choice": choice, "most": DRAWN}
    known |= {"view": top.x_range, "height": top.y_range, "frames": frames}
    known["bounds"] = [list(ends) for ends in zip([0, *stops], stops, strict=False)]
    redraw = CustomJS(args=known, code=_REDRAW)
    top.x_range.js_on_change("end", redraw)
    top.x_range.js_on_change("start", redraw)
    choice.js_on_change("value", CustomJS(args=known, code=_CHOOSE), redraw)
    below = [_maps(members(noisy)[0], first, where)] if is_cube(first) else []
    document = Document()
    document.add_root(column(choice, top, bottom, *below, sizing_mode="stretch_width"))
    document.js_on_event("document_ready", redraw)
    heading = {"heading": html.escape(title)}
    return file_html(document, INLINE, title, template=_TEMPLATE, template_variables=heading)

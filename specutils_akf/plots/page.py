"""One self-contained web page, in which a result can be zoomed."""

import html
from functools import partial
from importlib.resources import files
from importlib.util import find_spec
from typing import Any

import numpy as np

from ..adapters.kinds import is_cube, members
from ..numerics.arrays import Floats
from . import framing
from .display import Display
from .page_maps import maps_row
from .traces import (
    CLEAN,
    CURVES,
    LINES,
    MASKED,
    NOISY,
    PULLS,
    Pair,
    Trace,
    line_marks,
    pairs_of,
    title_of,
)

# Of the pixels in view, at most about so many are drawn: the extremes of equal runs of them.
DRAWN = 4000
_TEMPLATE = """
{% block preamble %}<style>html, body { height: auto !important; margin: 6px 12px !important; }
h1 { font: bold 16px sans-serif; margin: 4px 0; }</style>{% endblock %}
{% block contents %}<h1>{{ heading }}</h1>{{ super() }}{% endblock %}
"""
_CHOOSE = """
const [left, right, bottom, top] = frames.data.frame[choice.options.indexOf(choice.value)];
height.setv({reset_start: bottom, reset_end: top});
view.setv({start: left, end: right, reset_start: left, reset_end: right});
"""
_PANEL = {"sizing_mode": "stretch_width", "min_border_left": 80}


def check_installed() -> None:
    """Raise unless pages can be made."""
    if find_spec("bokeh") is None:
        raise ValueError(
            '--plot-format html needs Bokeh; in the source folder, pip install ".[html]".'
        )


def _columns(pair: Pair, shade: int = 0) -> dict[str, Floats]:
    """One part's values with a rising axis, and NaN at each gap in it."""
    after = pair.after
    columns = {
        "x": after.axis,
        "input": pair.measured,
        "flux": np.where(framing.long_holes(pair.bad), np.nan, after.flux),
        "sigma": pair.error,
        "pull": pair.pulls,
        "masked": np.where(pair.bad, 0.5 - PULLS, np.nan),
        "shade": np.full(after.axis.size, shade),
    }
    columns |= after.curves
    order = slice(None, None, 1 if after.axis[-1] > after.axis[0] else -1)
    values = {name: after.broken(values.astype(float))[order] for name, values in columns.items()}
    return {
        name: v if name in ("x", "input", "flux") else v.astype("f4") for name, v in values.items()
    }


def _plain(text: str) -> Any:
    """Text that Bokeh will not take for a formula."""
    from bokeh.models.text import PlainText

    return PlainText(text)


def _panels(
    shown: Any, errors: Any, frame: list[float], display: Display, scale: str, lines: list[Trace]
) -> list[Any]:
    from bokeh.models import HoverTool, Legend
    from bokeh.plotting import figure

    style: Any = {**_PANEL, "active_scroll": "xwheel_zoom"}
    style["tools"] = "xpan,xbox_zoom,xwheel_zoom,ywheel_zoom,reset,save"
    top: Any = figure(height=430, x_range=frame[:2], y_range=frame[2:], name="flux", **style)
    bottom: Any = figure(
        height=170, x_range=top.x_range, y_range=(-PULLS, PULLS), name="residuals", **style
    )
    items = {
        "input": [top.line("x", f"input{k}", source=shown, color=NOISY[k]) for k in (1, 0)],
        "± 1 sigma": [
            top.patches("xs", "ys", source=errors, color=CLEAN[0], alpha=0.3, line_color=None)
        ],
        "denoised": [
            top.line("x", f"flux{k}", source=shown, color=CLEAN[k], line_width=1.5) for k in (1, 0)
        ],
    }
    for label, colour in CURVES.items():
        if label in shown.data:
            items[label] = [top.line("x", label, source=shown, color=colour)]
    if lines:
        items["lines"] = _line_marks(top, lines, frame[3] - frame[2])
    legend = Legend(items=list(items.items()), orientation="horizontal", click_policy="hide")
    legend.update(padding=0, margin=2, border_line_color=None, spacing=14)
    top.add_layout(legend, "above")
    clean = top.line("x", "flux", source=shown, alpha=0)
    pulls = bottom.line("x", "pull", source=shown, color="#666666")
    bottom.scatter(
        "x", "masked", source=shown, marker="dash", angle=np.pi / 2, size=10, color=MASKED
    )
    tips = [(display.axis_name, "@x{%.8g}"), ("input", "@input{%.5g}"), ("denoised", "@flux{%.5g}")]
    tips += [("error", "@sigma{%.3g}"), (f"residual / {scale}", "@pull{%.2f}")]
    formats = {f"@{name}": "printf" for name in shown.data}
    for panel, line in ((top, clean), (bottom, pulls)):
        hover = HoverTool(renderers=[line], tooltips=tips, formatters=formats, mode="vline")
        if hasattr(hover, "limit"):  # Bokeh 3.4 shows a tip for each pixel under the pointer
            hover.limit = 1
        panel.add_tools(hover)
        panel.toolbar.logo = None
        panel.axis.formatter.use_scientific = False
    top.yaxis.axis_label = _plain(display.flux_label(latex=False))
    bottom.yaxis.axis_label = f"Residual / {scale}"
    bottom.xaxis.axis_label = _plain(f"{display.axis_label(latex=False)}; orange marks are masked")
    return [top, bottom]


def _line_marks(top: Any, traces: list[Trace], height: float) -> list[Any]:
    places, flux, emits = map(np.concatenate, zip(*map(line_marks, traces), strict=True))
    y = flux + np.where(emits, 0.04, -0.04) * height
    marks = top.scatter(
        places, y, marker="dash", angle=np.pi / 2, size=12, color=LINES, name="lines"
    )
    names = [name for trace in traces for *_, name in trace.lines]
    return [marks, top.text(places, y, names, angle=np.pi / 2, text_font_size="10px", x_offset=12)]


def _overview(pairs: list[Pair], view: Any) -> Any:
    """All of the result, with its lines whole. Its box is the range in view, and can be dragged."""
    from bokeh.models import RangeTool
    from bokeh.plotting import figure

    style: Any = {**_PANEL, "tools": "", "toolbar_location": None, "min_border_right": 30}
    panel: Any = figure(height=130, x_range=(view.start, view.end), name="overview", **style)
    for pair, shade in zip(pairs, framing.shades(pairs), strict=True):
        panel.line(*framing.outline(pair, DRAWN // len(pairs)), color=CLEAN[shade])
    panel.add_tools(RangeTool(x_range=view))
    panel.yaxis.axis_label, panel.yaxis.ticker.desired_num_ticks = "Lines whole", 3
    panel.axis.formatter.use_scientific = False
    return panel


def page(noisy: Any, clean: Any, *, index: Any, **more: Any) -> str:
    """The text of a page that needs no network; ``more`` is what `pairs_of` can add."""
    from bokeh.document import Document
    from bokeh.embed import file_html
    from bokeh.layouts import column
    from bokeh.models import ColumnDataSource, CustomJS, Select
    from bokeh.resources import INLINE

    pairs, where, display = pairs_of(noisy, clean, index, **more)
    source, parts = members(noisy)[0], list(map(_columns, pairs, framing.shades(pairs)))
    whole = ColumnDataSource({name: np.concatenate([p[name] for p in parts]) for name in parts[0]})
    stops = np.cumsum([part["x"].size for part in parts]).tolist()
    frames = [framing.frame(pairs), *(framing.frame([pair]) for pair in pairs)]
    names = ["All", *(f"{k}: {f[0]:.6g} to {f[1]:.6g}" for k, f in enumerate(frames[1:]))]
    choice = Select(title="Arm or order", options=[*names], value="All", visible=len(pairs) > 1)
    drawn = [*parts[0], "input0", "input1", "flux0", "flux1"]
    shown = ColumnDataSource({name: [] for name in drawn}, name="shown")
    errors = ColumnDataSource({"xs": [], "ys": []}, name="errors")
    scale = "sigma" if pairs[0].before.sigma is not None else "scatter"
    marked = [pair.after for pair in pairs if pair.after.lines]
    panels = _panels(shown, errors, frames[0], display, scale, marked)
    view = panels[0].x_range

    known = {"whole": whole, "shown": shown, "errors": errors, "choice": choice, "most": DRAWN}
    known |= {
        "view": view,
        "height": panels[0].y_range,
        "frames": ColumnDataSource({"frame": frames}),
    }
    known["bounds"] = [list(ends) for ends in zip([0, *stops], stops, strict=False)]
    redraw = CustomJS(args=known, code=files(__package__).joinpath("page.js").read_text("utf-8"))
    whole.js_on_change("data", redraw)
    view.js_on_change("end", redraw)
    view.js_on_change("start", redraw)
    choice.js_on_change("value", CustomJS(args=known, code=_CHOOSE), redraw)
    if is_cube(source) and more.get("lines") is None:  # the lines are those of one spaxel
        title_at = partial(title_of, source)
        panels.append(maps_row(source, members(clean)[0], where, _columns, title_at, known))
    elif framing.runs_off(pairs, *frames[0][2:]):
        panels.append(_overview(pairs, view))
    document, title = Document(), title_of(source, where)
    document.add_root(column(choice, *panels, sizing_mode="stretch_width"))
    document.js_on_event("document_ready", redraw)
    heading = {"heading": html.escape(title)}
    return file_html(document, INLINE, title, template=_TEMPLATE, template_variables=heading)

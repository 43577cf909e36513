"""The fit of each line or blend, in a grid of panels."""

import math
import textwrap
from typing import TYPE_CHECKING, Any

from ..api.decomposition import Decomposition
from ..numerics.arrays import Floats
from .blends import MAX_PANELS, Group, extent, panel_groups
from .fitted import FittedLine, FittedSpectrum, Rows, components_of, fitted_spectrum
from .line_panel import axis_range, draw_panel

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_COLUMNS = 4
# The size of a panel with its residuals, in inches.
PANEL_WIDTH, PANEL_HEIGHT = 3.4, 2.6
# With few panels the figure keeps this size in inches, which the legend and the notes need.
MIN_WIDTH, MIN_HEIGHT = 8.5, 4.5
# About this many characters of a title or a note fit in an inch.
CHARACTERS_PER_INCH = 11
# A note lists this many of the names that were not observed.
MAX_LISTED_NAMES = 12
# The wings of a line may show in a panel up to this many of its FWHM away.
WINGS_IN_FWHM = 3.0
UNDETECTED_BACKGROUND = "#f6f1e4"


def plot_lines(
    decomposition: Decomposition,
    *,
    index: int | tuple[int, ...] | None = None,
    rows: Rows | None = None,
    title: str | None = None,
) -> "Figure":
    """Plot the fit of each line or blend: the data, continuum, components, model and residuals.

    A panel has the names of its lines, or else their centres, with the highest significance and
    the highest reduced chi-square among them. Above 3, that is marked in red as a poor fit. A
    panel in which no named line was detected is shaded. Residuals are in units of the stated
    errors or, without any, of the noise that `estimate_uncertainty` finds. The chi-square is that
    of the table, which goes by the noise that the fit measured.

    There are at most 20 panels, for the detected lines and then the most significant of the
    others, and a note says what was left out. Without any line, the whole spectrum is drawn.

    Parameters
    ----------
    decomposition : `Decomposition`
        From `decompose`.
    index : int or tuple of int, optional
        Which spectrum of a stack or cube to draw. The default is the brightest or, if that has
        none of the ``rows``, the one with the first of them. All members of a list are drawn.
    rows : optional
        Which rows of ``decomposition.lines`` to draw: indices, a slice, a boolean mask, or names
        that were given as ``at``. The default is all.
    title : str, optional
        The default names the object and the file, as far as the metadata do.

    Returns
    -------
    `matplotlib.figure.Figure`
        Its axes are the flux and the residuals of each panel in turn: those with a detection in
        the order of the spectral axis, and then the others. Its units are those on its labels.

    Examples
    --------
    >>> from specutils_akf import common_lines, decompose, plot_lines, simulate
    >>> noisy = simulate.add_noise(simulate.star("hot"), psnr=30, seed=1)
    >>> noisy.meta["medium"] = "air"
    >>> found = decompose(noisy, at=common_lines("stellar"))
    >>> figure = plot_lines(found, rows=["Mg I 5167", "Mg I 5184"])
    >>> [panel.get_title() for panel in figure.axes[::2]]
    ['Mg I 5167', 'Mg I 5184']
    """
    from matplotlib import pyplot

    if not isinstance(decomposition, Decomposition):
        raise TypeError(
            f"plot_lines takes the result of decompose; got {type(decomposition).__name__}."
        )
    fitted = fitted_spectrum(decomposition, index, rows)
    groups = panel_groups(fitted.chosen)
    panels = [(group[0].member, group) for group in groups]
    if not panels:
        panels = [(member, []) for member in list(fitted.arms)[:MAX_PANELS]]
    # Everything that can be refused is done before pyplot is given a figure to keep.
    profiles = [_profiles(decomposition, fitted, member, group) for member, group in panels]

    columns = min(math.ceil(math.sqrt(len(panels))), MAX_COLUMNS)
    tiers = math.ceil(len(panels) / columns)
    width = max(PANEL_WIDTH * columns, MIN_WIDTH)
    heading = _wrapped(
        [fitted.title if title is None else title, _notes(fitted, groups, rows)], width
    )
    height = max(PANEL_HEIGHT * tiers + 1, MIN_HEIGHT)  # an inch is for the heading and the legend
    figure = pyplot.figure(figsize=(width, height), layout="constrained")
    grid = figure.add_gridspec(2 * tiers, columns, height_ratios=(3, 1) * tiers, hspace=0)
    for k, (member, group) in enumerate(panels):
        tier, column = divmod(k, columns)
        top = figure.add_subplot(grid[2 * tier, column])
        bottom = figure.add_subplot(grid[2 * tier + 1, column], sharex=top)
        top.tick_params(labelbottom=False)
        draw_panel(top, bottom, fitted.arms[member], group, profiles[k])
        name = _wrapped([_panel_title(fitted, member, group)], width / columns)
        top.set_title(name, size="medium", parse_math=False)
        if group and not any(line.detected for line in group):
            top.set_facecolor(UNDETECTED_BACKGROUND)
        if column == 0:
            bottom.set_ylabel(r"Res. / $\sigma$", size="small")
        if k + columns >= len(panels):  # no panel lies under it
            bottom.set_xlabel(fitted.display.axis_label())
    figure.supylabel(fitted.display.flux_label(), fontsize="medium")
    if heading:
        figure.suptitle(heading, x=0.01, ha="left", size="medium", parse_math=False)
    _add_legend(figure)
    return figure


def _profiles(
    found: Decomposition, fitted: FittedSpectrum, member: int, group: Group
) -> dict[FittedLine, Floats]:
    """The components of each line that may show in a panel."""
    if not group:
        return {}
    arm, profiles = fitted.arms[member], {}
    low, high = axis_range(arm, group)
    for line in fitted.lines:
        start, stop = extent([line], WINGS_IN_FWHM)
        if line in group or (line.member == member and start < high and stop > low):
            profiles[line] = components_of(found, line, arm)
    return profiles


def _panel_title(fitted: FittedSpectrum, member: int, group: Group) -> str:
    """The names of the lines or else their centres, and of a list the member."""
    labels = [line.name or _centre_text(line) for line in group]
    labels = [
        label if line.detected else f"{label} (undetected)"
        for label, line in zip(labels, group, strict=True)
    ]
    if group and not group[0].name:
        labels[-1] += f" {fitted.display.axis_unit:unicode}"
    text = ", ".join(labels)
    if len(fitted.arms) > 1:
        return f"{text} (member {member})" if text else f"member {member}"
    return text


def _centre_text(line: FittedLine) -> str:
    """With the decimals that give it to a tenth of the line's width, or better."""
    decimals = max(1 - math.floor(math.log10(line.fwhm)), 0)
    return f"{line.centre:.{decimals}f}"


def _notes(fitted: FittedSpectrum, groups: list[Group], rows: Rows | None) -> str:
    """What the figure leaves out, and what it assumes."""
    notes, drawn = [], sum(map(len, groups))
    if drawn < len(fitted.chosen):
        notes.append(
            f"Showing {drawn} of {len(fitted.chosen)} lines, in the {len(groups)} most significant "
            "panels; plot_lines(rows=...) picks others."
        )
    if not groups and not fitted.unobserved:
        notes.append("No lines were found." if rows is None else "No line was chosen here.")
    if names := fitted.unobserved:
        more = len(names) - MAX_LISTED_NAMES
        listed = ", ".join(names[:MAX_LISTED_NAMES]) + (f" and {more} more" if more > 0 else "")
        notes.append(f"Not observed: {listed}.")
    if fitted.elsewhere:
        count = "1 line lies" if fitted.elsewhere == 1 else f"{fitted.elsewhere} lines lie"
        notes.append(f"{count} in other spectra, which index= (--spaxel) picks.")
    if not all(arm.has_stated_errors for arm in fitted.arms.values()):
        notes.append("The errors are estimated from the data.")
    return " ".join(notes)


def _wrapped(paragraphs: list[str], inches: float) -> str:
    width = int(CHARACTERS_PER_INCH * inches)
    return "\n".join(textwrap.fill(text, width) for text in paragraphs if text)


def _add_legend(figure: "Figure") -> None:
    """One entry for each kind of curve in any panel."""
    handles: dict[str, Any] = {}
    for top in figure.axes[::2]:
        for handle, label in zip(*top.get_legend_handles_labels(), strict=True):
            handles.setdefault(label, handle)
    figure.legend(
        handles.values(),
        handles,
        loc="outside lower center",
        ncols=len(handles),
        fontsize="small",
        frameon=False,
    )

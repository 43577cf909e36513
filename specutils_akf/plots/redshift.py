"""The curve of a search for the redshift."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..api.redshift import Redshift
from .traces import BEYOND, CLEAN

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# So many candidates are marked.
MARKED = 3


def plot_redshift(found: Redshift, *, index: Any = None) -> "Figure":
    """Plot the score at each redshift that was searched, and mark the best candidates.

    Parameters
    ----------
    found : `Redshift`
        From `find_redshift`.
    index : int or tuple of int, optional
        Which spectrum of a stack, cube or list to draw. The default is the first.

    Returns
    -------
    `matplotlib.figure.Figure`

    Examples
    --------
    >>> from specutils_akf import find_redshift, plot_redshift, simulate
    >>> found = find_redshift(simulate.add_noise(simulate.star(), 5, seed=1), simulate.star())
    >>> plot_redshift(found).axes[0].get_xlabel()
    'Redshift'
    """
    from matplotlib import pyplot, ticker

    if depth := np.ndim(found.redshift):
        found = found[(0,) * depth if index is None else index]
    (trials, score), (figure, panel) = (
        found.curve,
        pyplot.subplots(figsize=(9, 3.6), layout="constrained"),
    )
    panel.plot(trials, score, color=CLEAN[0], lw=0.7)
    for row, marker in zip(found.candidates[:MARKED], "osD", strict=False):
        name = row["template"].replace("$", r"\$")
        label = f"z = {row['redshift']:.5f}, template {name}, probability {row['probability']:.2f}"
        height = np.interp(row["redshift"], trials, score)
        colour = BEYOND if row["rank"] == 1 else "0.3"
        panel.plot(row["redshift"], height, marker, color=colour, fillstyle="none", label=label)
    if (tried := trials[score > 0]).size and tried[-1] > tried[0]:
        panel.set_xscale("function", functions=(lambda z: np.log1p(np.maximum(z, -0.99)), np.expm1))
        margin = 0.01 * np.log((1 + tried[-1]) / (1 + tried[0]))
        panel.set_xlim(np.expm1(np.log1p(tried[[0, -1]]) + np.array([-margin, margin])))
        panel.xaxis.set_major_locator(ticker.MaxNLocator(12))
    secure = f"z = {found.redshift:.6f} ± {found.error:.2g}"
    panel.set(
        xlabel="Redshift",
        ylabel=r"Best template's score [$\sigma$]",
        ylim=(0, 1.4 * score.max() + 1),
    )
    panel.set_title(secure if found.error >= 0 else "No secure redshift", loc="left")
    if len(found.candidates):
        panel.legend(frameon=False, fontsize="small", loc="upper right")
    return figure

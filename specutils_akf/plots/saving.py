"""Draw and save a plot for a command."""

import threading
from pathlib import Path
from typing import Any

from specutils import SpectrumList

from ..adapters.kinds import members, spectrum_at
from ..api.lines import decompose
from ..files.results.atomic import atomic
from ..methods.default.method import noise_settings
from .denoised import plot_denoised
from .page import page
from .traces import position, title_of

# pyplot is shared by a process's threads, of which Dask may run several.
PYPLOT_LOCK = threading.Lock()


def draw(noisy: Any, clean: Any, ending: str, index: Any, templates: Any, lines: bool) -> Any:
    """A figure, or for ".html" the text of a page. Only a stack or cube has an ``index``."""
    where = position(clean, index if members(clean)[0].flux.ndim > 1 else None)
    more: dict[str, Any] = {"index": where, "templates": templates}
    if lines:
        chosen = noise_settings(members(clean)[0].meta["akf"])
        shown = SpectrumList([spectrum_at(one, where) for one in members(noisy)])
        found = decompose(shown, **chosen)
        more |= {"lines": found.lines, "continuum": found.continuum, "model": found.model}
    if ending == ".html":
        return page(noisy, clean, **more)
    return plot_denoised(noisy, clean, title=title_of(members(noisy)[0], where), **more)


def save(figure: Any, path: Path, *, overwrite: bool) -> None:
    """Write the figure atomically, in the format of the name's ending, and close it."""
    from matplotlib import pyplot

    if isinstance(figure, str):
        with atomic(path, overwrite=overwrite) as stream:
            stream.write(figure.encode())
        return
    try:
        with atomic(path, overwrite=overwrite) as stream:
            figure.savefig(stream, format=path.suffix[1:] or "png", dpi=110)
    finally:
        pyplot.close(figure)

"""Which files of a batch share, when it is denoised jointly."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

import astropy.units as u
import numpy as np

from ..adapters.joint.grouping import are_alike, span
from ..files.checks import guard, memory
from ..files.options import Options
from ..files.reading import read_all
from .outcomes import Outcome, Task, attempt

# A group is held in memory, at about 200 bytes a pixel, so it has at most so many files and
# pixels. Beyond a few hundred spectra, more gain little.
MOST_FILES = 256
MOST_PIXELS = 4_000_000


class Axes(NamedTuple):
    """A file's kind of axis, the `span` of each of its orders, and its number of pixels."""

    kind: str
    spans: np.ndarray
    pixels: int


def survey(reading: Options, task: Task) -> list[Outcome]:
    """The axes of each file that holds single spectra, and so may share with other files."""

    def axes_of(source: str) -> Outcome:
        if guard.inspect(Path(source), reading.max_bytes).size > memory.WORTH_ASKING:
            return Outcome(source, "done")
        spectra = read_all(source, reading)
        if any(one.flux.ndim > 1 for one in spectra):
            return Outcome(source, "done")
        unit = spectra[0].spectral_axis.unit
        unit = u.AA if unit.is_equivalent(u.AA, u.spectral()) else unit
        axes = [u.Quantity(one.spectral_axis).to_value(unit, u.spectral()) for one in spectra]
        spans = np.array(sorted(map(span, axes)))
        return Outcome(source, "done", value=Axes(str(unit), spans, sum(map(len, axes))))

    return [attempt(source, axes_of, source) for source, _ in task]


def tasks_of(targets: Mapping[str, str], surveyed: Iterable[Outcome]) -> list[Task]:
    """Groups of files whose orders all overlap. They depend on the files, not on their order."""
    axes = {outcome.source: outcome.value for outcome in surveyed}
    families: dict[tuple[str, int], list[tuple[np.ndarray, list[str]]]] = {}
    tasks: list[Task] = []
    for source in sorted(targets):
        if (own := axes.get(source)) is None:
            tasks.append([(source, targets[source])])
            continue
        known = families.setdefault((own.kind, len(own.spans)), [])
        family = next((m for spans, m in known if are_alike(spans, own.spans).all()), None)
        if family is None:
            known.append((own.spans, family := []))
        family.append(source)
    for _, family in (item for known in families.values() for item in known):
        pixels = max(own.pixels for source in family if (own := axes[source]))
        count = -(-len(family) // int(np.clip(MOST_PIXELS // pixels, 1, MOST_FILES)))
        for part in np.array_split(np.arange(len(family)), count):
            tasks.append([(family[i], targets[family[i]]) for i in part])
    return tasks

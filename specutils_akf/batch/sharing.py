"""Which files of a batch share, when it is denoised jointly."""

from collections.abc import Iterable, Mapping

import numpy as np

from ..adapters.joint.grouping import are_alike
from .task import Outcome, Task

# A group is held in memory, at about 200 bytes a pixel, so it has at most so many files and
# pixels. Beyond a few hundred spectra, more gain little.
MOST_FILES = 256
MOST_PIXELS = 4_000_000


def tasks_of(targets: Mapping[str, str], surveyed: Iterable[Outcome]) -> list[Task]:
    """Groups of files whose orders all overlap. They depend on the files, not on their order."""
    axes = {outcome.source: outcome.axes for outcome in surveyed}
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

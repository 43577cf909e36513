"""Whatever a caller gives as ``templates``."""

import os
from dataclasses import KW_ONLY, dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from specutils import Spectrum, SpectrumCollection, SpectrumList

from ..adapters.kinds import members
from ..adapters.templates.preparing import Given, Templates, prepared
from ..adapters.wavelengths import stated_redshift
from ..files.reading import read
from ..methods.settings import flag


@dataclass(frozen=True, eq=False)
class TemplateSet:
    """Templates that are a basis, or that have their own name or range of redshift.

    Give one, or a list with several, wherever ``templates`` is taken. The files of redrock and
    SDSS need none, since they say what they hold.

    Parameters
    ----------
    spectra : spectrum or path, or list of them
        At rest, or with their own redshift stated.
    eigenspectra : bool, optional
        Whether an object is a sum of them, with weights of either sign. They then share one axis.
    redshift : pair of float or of velocities, optional
        The range in which they are tried.
    name : str, optional
        What results call them. The default is ``meta["name"]``, the file's name, or a number.

    Examples
    --------
    >>> import astropy.units as u
    >>> from specutils_akf import TemplateSet, find_redshift, simulate
    >>> stars = TemplateSet(simulate.star(), redshift=[-500, 500] * u.km / u.s, name="G star")
    >>> find_redshift(simulate.add_noise(simulate.star(), psnr=5, seed=1), stars).template
    'G star'
    """

    spectra: Any
    _: KW_ONLY
    eigenspectra: bool | None = None
    redshift: Any = None
    name: str | None = None

    def __post_init__(self) -> None:
        if self.eigenspectra is not None:
            flag("eigenspectra", self.eigenspectra)
        if isinstance(stated_redshift(self.redshift), float):
            raise ValueError(
                "A TemplateSet's redshift is the range in which it is tried, so give a pair. A "
                "template's own redshift goes in its Spectrum."
            )


def templates_of(given: Any) -> Templates:
    """Prepare a spectrum, a path, a `TemplateSet`, or a list of them."""
    items = _listed(given)
    if items and all(isinstance(item, str | os.PathLike) for item in items):
        return _from_files(tuple(map(file_state, items)))
    return prepared(list(map(_given, items)))


def _listed(given: Any) -> list[Any]:
    kinds = Spectrum | SpectrumList | SpectrumCollection | TemplateSet | str | os.PathLike
    if not isinstance(given, kinds) and (hasattr(given, "shape") or not hasattr(given, "__iter__")):
        raise TypeError(
            f"templates must be spectra or paths, or a list of them; got {type(given).__name__}. "
            "Put arrays in a specutils.Spectrum, with their wavelengths at rest."
        )
    return [given] if isinstance(given, kinds) else list(given)


def _given(item: Any) -> Given:
    if isinstance(item, TemplateSet):
        spectra = [x for one in _listed(item.spectra) for x in members(_given(one).container)]
        limits: Any = stated_redshift(item.redshift)
        return Given(SpectrumList(spectra), item.eigenspectra, limits, item.name)
    return Given(_opened(file_state(item)) if isinstance(item, str | os.PathLike) else item)


def file_state(path: Any) -> tuple[str, int, int]:
    """A file's path, size and time, which change when it does."""
    path = Path(path).expanduser()
    if not path.exists():
        raise FileNotFoundError(f"{path}: no such template; check the path.")
    return str(path.resolve()), path.stat().st_size, path.stat().st_mtime_ns


@lru_cache(maxsize=16)
def _opened(state: tuple[str, int, int]) -> Any:
    found = read(state[0], flux_unit="")  # only the shape matters
    for one in members(found):
        one.meta["file"] = Path(state[0]).name  # for its name; a result has that of its source
    return found


@lru_cache(maxsize=1)
def _from_files(states: tuple[tuple[str, int, int], ...]) -> Templates:
    return prepared([Given(_opened(state)) for state in states])

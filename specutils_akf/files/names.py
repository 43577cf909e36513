"""Tell from its name what a column or an extension holds."""

import re
from collections.abc import Sequence
from functools import cache

from .options import NoSuchColumnError, option

_AXIS = re.compile(
    r"(obs|rest|vac|air|log)?(wavelengths?|wave(len)?|wavl?|wvl|wl|lambda|lam|λ)(obs|rest|vac|air)?"
    r"|awav|freq(uency)?|energy|wavenumber|velocity|spectralaxis|dispersion"
)
_FLUX = re.compile(
    r"(norm)?flux(es|dens(ity)?)?|flam(bda)?|fnu|f|counts?|intensity|spec(trum)?|sci|data|signal"
)
_ERRORS = {
    "ivar": re.compile(r"(flux)?(ivar|invvar|inversevariance)"),
    "variance": re.compile(r"(flux)?var(iance)?|stat"),
    "sigma": re.compile(r"(flux)?(sig(ma)?|std(d?ev|v)?|noise|rms)|σ"),  # noqa: RUF001
    "error": re.compile(r"(flux|f|flam)?(err(or)?s?|unc(ert(aint(y|ies))?)?)|[ed]flux|df"),
}
_MASK = re.compile(r"(and|pix|bad)?mask|qual(ity)?|dq|flag(s|ged)?|bpm")
# Words that make a column or an extension about something other than the source's spectrum.
_NOT_DATA = re.compile(
    r"(sky|bg|bkgd?|background|model|cont(inuum)?|synth?(etic)?|syn|template|bestfit|blaze"
    r"|baseline|arc|lamp|thar|trace)(flux|spec|var|err)?"
)
_NO_QUALIFIER = {"relative", "e", "obs"}
_OTHER = {"or", "id", "ra", "dec"}
# With one of these, such a word says what has been done to the data, as in SKY_SUB and NO_SKY.
_TREATED = re.compile(r"sub(tracted)?|corr(ected)?|removed|norm(ali[sz]ed)?|no")


@cache
def words(name: str) -> list[str]:
    """The lower-case words of a name."""
    joined = re.sub(r"(inv(?:erse)?|spectral|std)[\W_]+(var|axis|dev)", r"\1\2", name.lower())
    return re.findall(r"[^\W\d_]+|\d+", joined)


def _has(pattern: re.Pattern[str], name: str) -> bool:
    return any(pattern.fullmatch(word) for word in words(name))


def is_model_or_sky(name: str) -> bool:
    """Whether a name says that it holds something other than measurements of the source."""
    return _has(_NOT_DATA, name) and not _has(_TREATED, name)


def error_type(name: str) -> str | None:
    """The kind of error that a name states; None for a vague one such as ERR."""
    if {"relative", "rel", "fractional"} & set(words(name)):
        return "relative"
    # Alone, STAT is MUSE's name for a variance. In STAT_ERR it means statistical.
    if "stat" in words(name) and any(_has(_ERRORS[kind], name) for kind in ("sigma", "error")):
        return "sigma"
    return next((k for k, pattern in _ERRORS.items() if k != "error" and _has(pattern, name)), None)


@cache
def role(name: str) -> str | None:
    """One of "axis", "flux", "error" and "mask", or None."""
    is_flux = _has(_FLUX, name)
    is_axis = _has(_AXIS, name) and not is_flux  # f_lambda is a flux
    if _OTHER & set(words(name)) or _has(_NOT_DATA, name):
        return None
    if _has(_MASK, name):
        return "mask"
    if any(_has(pattern, name) for pattern in _ERRORS.values()) or name.lower().startswith("e_"):
        return None if is_axis else "error"
    return "flux" if is_flux else "axis" if is_axis else None


def _qualifiers(name: str) -> set[str]:
    """The words that tell one flux, or its error, from another: FLUX_REDUCED, ERR_REDUCED."""
    plain = (_AXIS, _FLUX, _MASK, *_ERRORS.values())
    return {w for w in words(name) if not any(p.fullmatch(w) for p in plain)} - _NO_QUALIFIER


def choose(names: Sequence[str], wanted: str, flux: str = "") -> int | None:
    """Which name has the ``wanted`` role; an error must go with the name of the ``flux``."""
    found = [i for i, name in enumerate(names) if role(name) == wanted]
    plain = [i for i in found if _qualifiers(names[i]) == _qualifiers(flux)]
    if wanted == "error" and not plain:
        # The error of another flux column is not this one's.
        others = [_qualifiers(name) for name in names if role(name) == "flux"]
        found = [i for i in found if _qualifiers(names[i]) not in others]
    best = plain or found
    best = [i for i in best if names[i].lower() in ("flux", "wavelength", "wave")] or best
    # Two masks, or a sigma beside its variance, do not contradict each other.
    alike = wanted == "mask" or (
        wanted == "error" and len({error_type(names[i]) for i in best}) == len(best)
    )
    if len(best) > 1 and not alike:
        listed = ", ".join(repr(names[i]) for i in best)
        raise ValueError(
            f"any of {listed} could be the {wanted}; give {option(wanted + '_column')}."
        )
    return best[0] if best else None


def groups(names: Sequence[str]) -> list[dict[str, int | None]]:
    """The roles in each set of columns, if several axes each share a label with a flux."""
    sets: dict[tuple[str, ...], dict[str, int | None]] = {}
    for i, name in enumerate(names):
        label = tuple(word for word in words(name) if word in _qualifiers(name))
        if found := role(name):
            sets.setdefault(label, {"error": None, "mask": None})[found] = i
    whole = {label: one for label, one in sets.items() if {"axis", "flux"} <= set(one)}
    return list(whole.values()) if len(whole) > 1 and () not in whole else []


def locate(names: Sequence[str], given: int | str, wanted: str) -> int | None:
    """The position of a column that the caller named or numbered; None for "none"."""
    lowered = [name.lower() for name in names]
    if isinstance(given, str) and given.lower() in lowered:
        return names.index(given) if given in names else lowered.index(given.lower())
    if given == "none" and wanted in ("error", "mask"):
        return None
    if isinstance(given, int) and 0 <= given < len(names):
        return given
    listed = ", ".join(f"{i} {name}".strip() for i, name in enumerate(names))
    raise NoSuchColumnError(
        f"{option(wanted + '_column')} is {given!r}, but there are only: {listed}."
    )

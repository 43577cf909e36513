"""What the headings of a line list say about its columns."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import astropy.units as u

from ..assembly.units import parse

# Each in order of preference, without case, spaces or punctuation.
NAME_HEADINGS = ("name", "linename", "line", "label", "lineid", "id", "transition", "feature")
SPECIES_HEADINGS = ("species", "ion", "element", "elem", "atom", "particle")

_QUALIFIER = r"air|vac(?:uum)?|rest(?:frame)?|lab|line|cent(?:er|re|ral)|ritz|in|0"
_WAVELENGTH = r"wavelengths?|wavelen|waves?|wav|wvl|wl|lambda|lam|λ"
_OTHER_MEASURE = r"freq(?:uency)?|nu|energy|wavenumber"
# Qualifiers may be joined to the noun, as in restwave, wrest and lambda0.
_NOUN = re.compile(
    rf"(?:{_QUALIFIER})*(?:{_WAVELENGTH}|w(?=rest|air|vac)|(?P<other>{_OTHER_MEASURE}))"
    rf"(?:{_QUALIFIER})*",
    re.IGNORECASE,
)


class PlaceHeading(NamedTuple):
    """The heading of a column of wavelengths; or of frequencies or energies, which need a unit."""

    text: str
    unit: u.UnitBase | None
    medium: str | None
    is_wavelength: bool


def place_heading(text: str) -> PlaceHeading | None:
    """What a heading such as "wave_air" or "Rest wavelength (nm)" says; None for "wave_error"."""
    words = re.findall(r"cm-1|[^\s_()\[\],/:-]+", text)
    nouns = [match for word in words if (match := _NOUN.fullmatch(word))]
    others = [w for w in words if not (_NOUN.fullmatch(w) or re.fullmatch(_QUALIFIER, w, re.I))]
    unit = spectral_unit(others[0]) if len(others) == 1 else None
    if len(nouns) != 1 or (others and unit is None):
        return None
    medium = "vacuum" if "vac" in text.lower() else "air" if "air" in text.lower() else None
    return PlaceHeading(text, unit, medium, is_wavelength=not nouns[0]["other"])


def spectral_unit(text: str) -> u.UnitBase | None:
    """The unit of wavelength, frequency or energy that some text names, if it does."""
    unit = parse(text)
    return unit if isinstance(unit, u.UnitBase) and unit.is_equivalent(u.AA, u.spectral()) else None


def best_place_heading(headings: Sequence[str]) -> PlaceHeading:
    """Wavelengths in vacuum are preferred, then those in air, then any, then other measures."""

    def rank(heading: PlaceHeading) -> tuple[bool, int]:
        return not heading.is_wavelength, ("vacuum", "air", None).index(heading.medium)

    found = sorted(filter(None, map(place_heading, headings)), key=rank)
    if not found:
        raise ValueError(
            f"None of the columns {list(headings)!r:.200} is one of wavelengths. Name it "
            "'wavelength', or with its medium and unit, as in 'wave_air' or 'lambda_vac_nm'."
        )
    if len(found) > 1 and rank(found[0]) == rank(found[1]):
        raise ValueError(
            f"Both {found[0].text!r} and {found[1].text!r} could be the wavelengths; rename one."
        )
    return found[0]


def headings_among(headings: Sequence[str], usual: Sequence[str]) -> list[str]:
    """Those of the headings that are a ``usual`` one, the preferred first."""
    return [h for wanted in usual for h in headings if re.sub(r"[\W_]", "", h).lower() == wanted]

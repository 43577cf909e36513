"""Units as people spell them."""

import re
from contextlib import nullcontext, suppress
from functools import cache, lru_cache
from typing import Any

import astropy.units as u
import numpy as np

from ...recording import recorded
from ..options import option, warn_assumption

# Units of SDSS's files that astropy lacks, as specutils defines them.
SPAXEL, FIBER = (u.def_unit(name, u.pix) for name in ("spaxel", "fiber"))
ARBITRARY = u.def_unit("arbitrary units")
FLAM = u.erg / u.s / u.cm**2 / u.AA
FLAM_17 = u.Unit("1e-17 erg / (Angstrom cm2 s)")

# Case-insensitive spellings. In a spectrum, "A" is never an ampere.
_SPELLINGS = {
    r"a|aa|ang|angs|angstroms?|angstroems?|[åÅ]|ångströms?": "Angstrom",
    r"microns?|micromet(?:er|re)s?|[µμ]m|um": "um",
    r"nanomet(?:er|re)s?|nm": "nm",
    r"ergs?": "erg",
    r"ergss": "erg s",
    r"ergs?cm": "erg cm",
    r"wm": "W m",
    r"counts?|cts?|cnts?": "ct",
    r"adus?": "adu",
    r"electrons?": "electron",
    r"photons?": "ph",
    r"sec|seconds?": "s",
    r"pixels?": "pix",
    r"janskys?|jy": "Jy",
    r"cm": "cm",
    r"hz": "Hz",
    r"ghz": "GHz",
    r"khz": "kHz",
    r"km": "km",
    r"kelvins?": "K",
    r"beam": "beam",
    r"kev": "keV",
    r"flam": "(erg/(s cm2 Angstrom))",
    r"fnu": "(erg/(s cm2 Hz))",
}
_UNITLESS = re.compile(
    r"(normali[sz]ed|relative|arbitrary|unitless|dimensionless|none|a\.u\.|-+)( \w+)?", re.I
)
_SUPERSCRIPTS = str.maketrans(
    "⁰¹²³⁴⁵⁶⁷⁸⁹⁻\N{MINUS SIGN}\N{MULTIPLICATION SIGN}{}", "0123456789-- ()", "$\\"
)


def parse(text: Any) -> u.UnitBase | None:
    """The unit that ``text`` names, or None."""
    if isinstance(text, u.UnrecognizedUnit):
        text = str(text)
    if text is None or isinstance(text, u.UnitBase | u.FunctionUnitBase):
        return text
    return _parsed(str(text).strip())


@lru_cache(maxsize=256)
def _parsed(text: str) -> u.UnitBase | None:
    if _UNITLESS.fullmatch(text):
        return u.one
    if labelled := re.fullmatch(r"(?:flux|wave)[a-z ]*[(\[](.*)[)\]]", text, re.I):
        text = labelled[1]
    # Radio telescopes name the temperature scale, as in K(Tmb) or K (Ta*).
    text = re.sub(r"^K *[(\[]T_?\w{0,3}\*?[)\]]", "K", text, flags=re.I)
    text = re.sub(r"(?i)(?<=[a-z1])[-_ (]+(LSR|HEL|BAR|TOP|GEO|OBS|AIR|VAC)[a-z]*\)?$", "", text)
    text = re.sub(r"[^\W\d_]+", _respell, text.translate(_SUPERSCRIPTS))
    text = re.sub(r"(?<=[^\W\d]-\d)(?=[^\W\d])", " ", text)  # as in Wm-2A-1
    text = re.sub(r"^(10(?:\*\*|\^)\(?[-+]?\d+\)?)[ *.]*", r"\1 ", text)
    if text.isupper() or "/S" in text:
        text = re.sub(r"\bS\b", "s", text)  # seconds, not siemens
        text = re.sub(r"\bM\b", "m", text).replace("MHZ", "MHz")
    own = u.add_enabled_units([SPAXEL, FIBER]) if re.search("spaxel|fiber", text) else nullcontext()
    with recorded(), own:
        unit = u.Unit(text, parse_strict="silent")
    if not text or isinstance(unit, u.UnrecognizedUnit):
        return None
    # A bare number is a factor if it is a power of ten, and otherwise a stray value.
    return (
        None if getattr(unit, "bases", None) == [] and f"{unit.scale:e}"[:7] != "1.00000" else unit
    )


def restored(text: str) -> u.UnitBase:
    """Undo a unit's ``to_string``; a name that astropy does not know becomes a unit of its own."""
    if text == ARBITRARY.name:
        return ARBITRARY
    with suppress(ValueError):
        return u.Unit(text)
    names = set(re.findall(r"(?<![\w.])[^\W\d][^\W\d]*", text)) - {"spaxel", "fiber"}
    unknown = (n for n in names if isinstance(u.Unit(n, parse_strict="silent"), u.UnrecognizedUnit))
    with u.add_enabled_units([SPAXEL, FIBER, *map(_named, unknown)]), suppress(ValueError):
        return u.Unit(text)
    return _named(text)


@cache
def _named(name: str) -> u.UnitBase:
    return u.def_unit(name)


def _respell(word: re.Match[str]) -> str:
    return next(
        (new for old, new in _SPELLINGS.items() if re.fullmatch(old, word[0], re.I)), word[0]
    )


def _given(value: Any, name: str) -> u.UnitBase:
    unit = value if isinstance(value, u.UnitBase) else u.one if value == "" else parse(value)
    if unit is None:
        raise ValueError(f"{value!r} is not a unit; give {option(name)} as astropy spells it.")
    return unit


def is_spectral(unit: u.UnitBase | None) -> bool:
    """Whether a spectral axis can be in this unit."""
    return isinstance(unit, u.UnitBase) and (
        unit.is_equivalent(u.km / u.s) or unit.is_equivalent(u.m, u.spectral()) or unit == u.pix
    )


def axis_unit(stated: Any, values: np.ndarray, override: Any) -> u.UnitBase:
    """The unit of a spectral axis: as given, as stated, or assumed aloud from its range."""
    unit = parse(stated) if override is None else _given(override, "axis_unit")
    if is_spectral(unit):
        return unit
    if override is not None or (str(stated or "").strip() and unit != u.one):
        raise ValueError(
            f"'{override or stated}' is not a unit of wavelength, frequency, energy or velocity; "
            f"give {option('axis_unit')}."
        )
    low, high = np.nanmin(values), np.nanmax(values)
    if low < 0:
        raise ValueError(f"its axis has no unit and is no wavelength; give {option('axis_unit')}.")
    unit = u.m if high < 1e-3 else u.um if high < 30 else u.nm if high < 1100 else u.AA
    warn_assumption(
        f"The spectral axis ({low:.6g} to {high:.6g}) states no unit; assumed {unit}", "axis_unit"
    )
    return unit


def flux_unit(stated: Any, override: Any) -> u.UnitBase:
    """The unit of flux: as given, as stated, or none, aloud."""
    unit = parse(stated) if override is None else _given(override, "flux_unit")
    if unit is None:
        text = str(stated or "").strip()
        problem = f"The flux unit '{text}' is not understood" if text else "The flux states no unit"
        warn_assumption(f"{problem}; assumed dimensionless", "flux_unit")
        return u.one
    return unit
